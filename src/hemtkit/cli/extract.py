from pathlib import Path
from typing import Annotated

import typer

from hemtkit.cli.options import Fmax, Fmin, Json, OutputFolder, Paths


def extract(
    paths: Paths,
    output: OutputFolder = Path("hemtkit-out"),
    fmin: Fmin = None,
    fmax: Fmax = None,
    drain_law: Annotated[
        str | None, typer.Option(help="spline, hemt, cobra, angelov, statz or curtice. By default, the best.")
    ] = None,
    charge_law: Annotated[
        str | None, typer.Option(help="kallfass, angelov or junction. By default, the best.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Extract every model that the measurements support, and write a report."""
    from hemtkit.cli.summary import print_model
    from hemtkit.cli.terminal import print_notices, progress_display, say
    from hemtkit.extraction.pipeline import extract_dataset
    from hemtkit.formats.folder import read_measurements
    from hemtkit.report.results import write_results
    from hemtkit.report.verdict import verdict

    with progress_display() as progress:
        extraction = extract_dataset(
            read_measurements(paths, progress=progress),
            progress,
            fmin=fmin,
            fmax=fmax,
            drain_law=drain_law,
            charge_law=charge_law,
        )
        progress("Writing", 0, 1)
        write_results(extraction, output)
    model = extraction.model
    if as_json:
        print(model.to_json(), end="")
    else:
        print_model(model)
        print(verdict(model)[0], flush=True)
    print_notices(model.warnings)
    if ignored := list(extraction.data.ignored):
        say(
            f"Ignored {len(ignored)} unrelated file(s): {', '.join(ignored[:5])}{', ...' * (len(ignored) > 5)}"
        )
    say(f"Open {output / 'report.html'}")
