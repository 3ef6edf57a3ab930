from pathlib import Path

from hemtkit.cli.extract import extract
from hemtkit.cli.options import Json, OutputFolder


def demo(output: OutputFolder = Path("hemtkit-demo"), as_json: Json = False) -> None:
    """Run the main job on a bundled device with synthetic measurements."""
    from hemtkit.cli.terminal import say
    from hemtkit.demo import write_demo_measurements

    folder = output / "synthetic-measurements"
    write_demo_measurements(folder)
    say(f"Wrote synthetic measurements. Now running: hemtkit extract {folder} -o {output}")
    extract([folder], output, as_json=as_json)
