from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from hemtkit.cli.options import Json


def convert(
    file: Annotated[
        Path, typer.Argument(help="A network or I-V file in any supported format.", show_default=False)
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", help="A .s2p file for a network, or .csv for I-V data.", show_default=False
        ),
    ],
    as_json: Json = False,
) -> None:
    """Convert a network to Touchstone (S, 50 ohm), or an I-V table to CSV (vgs,vds,ids in SI)."""
    from hemtkit.cli.terminal import print_json, print_notices, say
    from hemtkit.formats.conversion import convert_file

    written, notices = convert_file(file, output)
    print_notices(notices)
    if as_json:
        print_json(
            {"written": [str(path) for path in written], "warnings": [asdict(notice) for notice in notices]}
        )
    else:
        say(f"Wrote {written[0]}" + f" and {len(written) - 1} more" * (len(written) > 1))
