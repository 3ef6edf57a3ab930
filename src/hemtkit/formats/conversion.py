"""Rewrite one measurement file in the plainest format of its kind."""

import re
from pathlib import Path

from hemtkit.errors import InputError, Notice
from hemtkit.formats.folder import read_single
from hemtkit.formats.iv_table import iv_csv
from hemtkit.formats.output import write_files
from hemtkit.formats.touchstone import touchstone_text
from hemtkit.measurements.records import Measurements, Sweep


def _touchstone(sweep: Sweep) -> str:
    comments = "\n".join(filter(None, [sweep.conditions.describe(), sweep.comments]))
    return touchstone_text(sweep.frequency, sweep.s, comments, sweep.noise)


def _texts(contents: Measurements, source: str, suffix: str) -> list[str]:
    if contents.iv and suffix == ".csv":
        return [iv_csv(table) for table in contents.iv]
    if contents.sweeps:
        ports = contents.sweeps[0].s.shape[-1]
        if suffix == f".s{ports}p":
            return [_touchstone(sweep) for sweep in contents.sweeps]
        kind = "one-port" if ports == 1 else f"{ports}-port"
        raise InputError(
            f"holds {kind} network data, so the output must end in .s{ports}p, not {suffix or 'nothing'}.",
            source,
        )
    if contents.iv:
        raise InputError("holds I-V data, so the output must end in .csv.", source)
    raise InputError("holds noise data, which `hemtkit extract` reads as they are.", source)


def convert_file(path: Path, output: Path) -> tuple[list[Path], list[Notice]]:
    """Convert a file, and return what was written. Several sweeps or tables get a numbered file each.

    The data are not changed: ports stay as they are, and wild points stay in.
    """
    if output.exists() and path.exists() and output.samefile(path):
        raise InputError("the output would overwrite the input. Choose another name.", str(output))
    contents = read_single(path)
    texts = _texts(contents, str(path), output.suffix.lower())
    names = (
        [output.name]
        if len(texts) == 1
        else [f"{output.stem}_{k:03d}{output.suffix}" for k in range(1, len(texts) + 1)]
    )
    notices = list(contents.notices)
    if re.fullmatch(r"\.s\d+p", output.suffix.lower()) and contents.iv:
        notices.append(
            Notice("not-converted", "The file also holds I-V data. Convert it to .csv for those.", str(path))
        )
    write_files(output.parent, dict(zip(names, texts, strict=True)))
    return [output.parent / name for name in names], notices
