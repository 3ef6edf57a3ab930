"""The `hemtkit` command."""

import json
import os
import sys
import warnings

import typer

from hemtkit import __version__
from hemtkit.cli import batch, convert, demo, design, export, extract, inspect, predict, sim
from hemtkit.errors import ConvergenceError, HemtkitError, ModelWarning

app = typer.Typer(
    help="From microwave FET measurements to verified models and circuits.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    inspect.inspect,
    extract.extract,
    convert.convert,
    predict.predict,
    export.export,
    sim.sim,
    design.design,
    batch.batch,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"hemtkit {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    pass


def run() -> None:
    """Run the command line. The exit status is 2 for bad input and 1 for a solver that did not converge."""
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        # A Windows console or pipe may have no Ω or µ.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # The commands print a model's notices themselves.
    warnings.simplefilter("ignore", ModelWarning)
    try:
        app(prog_name="hemtkit")
    except HemtkitError as error:
        from hemtkit.cli.terminal import printable

        print(f"error: {printable(str(error))}", file=sys.stderr)
        if "--json" in sys.argv:
            print(json.dumps({"error": str(error)}))
        sys.exit(1 if isinstance(error, ConvergenceError) else 2)
