from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hemtkit.cli.options import Fmax, Fmin, Ids, Json, ModelFile, Vds, Vgs


class Format(StrEnum):
    TOUCHSTONE = "touchstone"
    SPICE = "spice"
    VERILOG_A = "verilog-a"


def export(
    model_file: ModelFile,
    to: Annotated[Format, typer.Option(help="The format.", show_default=False)],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The file to write. Without it, the text is printed."),
    ] = None,
    vgs: Vgs = None,
    vds: Vds = None,
    ids: Ids = None,
    fmin: Fmin = None,
    fmax: Fmax = None,
    points: Annotated[int, typer.Option(min=1, max=100_000, help="Frequencies in a Touchstone file.")] = 201,
    verify: Annotated[
        bool, typer.Option("--verify", help="Run the export in ngspice or VACASK, and print the deviation.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Write a model for another simulator. With a bias, it is the small-signal model there."""
    from hemtkit.cli.terminal import print_json, print_notices, say
    from hemtkit.devices.model import load
    from hemtkit.export import exporter
    from hemtkit.formats.output import write_file

    result = exporter.export(
        load(model_file), to.value, vgs=vgs, vds=vds, ids=ids, fmin=fmin, fmax=fmax, points=points
    )
    text, check = result.text, None
    if verify:
        from hemtkit.export import verification

        check = verification.verify(result)
        for test, deviation in check.deviation_percent.items():
            say(f"{check.simulator}, {test.replace('_', ' ')}: the largest deviation is {deviation:.2g} %")
    if output:
        output = output / f"model{exporter.SUFFIXES[to.value]}" if output.is_dir() else output
        write_file(output, text)
        say(f"Wrote {output}")
    print_notices(result.notices)
    if as_json:
        verified = asdict(check) | {"passed": check.passed} if check else None
        body = {"written": str(output)} if output else {"text": text}
        print_json(
            {
                "format": to.value,
                **body,
                "verification": verified,
                "warnings": [asdict(n) for n in result.notices],
            }
        )
    elif not output:
        print(text, end="")
    if check and not check.passed:
        say(f"error: the export deviates from hemtkit by more than {verification.TOLERANCE_PERCENT} %.")
        raise typer.Exit(1)
