"""Pick the reader for a file, by its content first and its name second."""

import re
from dataclasses import replace
from pathlib import Path

from hemtkit.errors import InputError, Notice
from hemtkit.formats import touchstone
from hemtkit.formats.citi import read_citi
from hemtkit.formats.delimited import split_rows
from hemtkit.formats.families import families_of
from hemtkit.formats.iccap_model import read_iccap_model
from hemtkit.formats.mdif import read_mdif
from hemtkit.formats.mdm import read_mdm
from hemtkit.formats.sheets import read_rows, read_sheets
from hemtkit.formats.text import measurement_lines, read_bytes
from hemtkit.formats.unused import unused, with_one_unused
from hemtkit.formats.workbook import is_workbook, workbook_sheets
from hemtkit.measurements.naming import conditions_in, doubt_in
from hemtkit.measurements.records import Measurements
from hemtkit.measurements.settings import FileSettings

_OPTION_LINE = re.compile(r"(?i)#(\s*([kmg]?hz|[syzgh]|ma|db|ri|r\s*[\d.,]+)(?![a-z]))*\s*(!.*)?")
_RAISED_SOURCE = re.compile(r"(?i)\bvs\s*=\s*-?0*\.?0*[1-9][\d.]*(?:\s?m?V)?")
_BARE_TEMPERATURE = re.compile(r"(?im)\btemp(?:erature)?\s*[=:]\s*-?\d+(?:\.\d+)?\s*$")
_SUFFIXES = {".mdm": "mdm", ".cti": "citi", ".citi": "citi", ".mdf": "mdif", ".mdif": "mdif"}


def _format_of(lines: list[str], source: str) -> str:
    stripped = (line.strip() for line in lines[:2000])
    first = next((line for line in stripped if line and line[0] != "!"), "")[:200]
    upper = first.upper()
    if upper.startswith("BEGIN_HEADER"):
        return "mdm"
    if re.match(r'LINK (MODEL|DUT|DAT) "', upper):
        return "iccap"
    if upper.startswith("CITIFILE") or (
        first[:1] == "#" and any(x.startswith("CITIFILE") for x in lines[:50])
    ):
        return "citi"
    if re.match(r"VAR\s.*=|BEGIN\s+(ACDATA|NDATA)", upper):
        return "mdif"
    if upper.startswith("[VERSION") or (len(first) > 3 and _OPTION_LINE.fullmatch(first)):
        return "touchstone"
    return (
        "touchstone"
        if touchstone.SUFFIX.search(source)
        else _SUFFIXES.get(Path(source).suffix.lower(), "table")
    )


def _read_text(data: bytes, source: str, settings: FileSettings) -> Measurements:
    lines = measurement_lines(data, source)
    match _format_of(lines, source):
        case "touchstone":
            return touchstone.read_touchstone(lines, source)
        case "citi":
            return read_citi(lines, source)
        case "mdif":
            return read_mdif(lines, source, settings)
        case "mdm":
            return read_mdm(lines, source, settings)
        case "iccap":
            return read_iccap_model(lines, source, settings)
    rows, separator = split_rows(lines, source)
    return read_rows(rows, source, settings, separator)


def _doubts(contents: Measurements, source: str, settings: FileSettings) -> list[Notice]:
    """Return what is uncertain in the name or the comments, unless `device.toml` has settled it."""
    notices = []
    name = source.rsplit("/", 1)[-1]
    named = conditions_in(name)
    settled = any(getattr(settings, key) not in (None, getattr(named, key)) for key in ("vgs", "vds"))
    unbiased = [sweep for sweep in contents.sweeps if sweep.conditions.vds in (None, named.vds)]
    if unbiased and not settled and (doubt := doubt_in(name)):
        notices.append(
            Notice("bias-ambiguous", f"{doubt} To be sure, set vgs and vds in device.toml.", source)
        )
    for comments in dict.fromkeys(record.comments for record in contents.records()):
        if unbiased and settings.vds is None and (doubt := doubt_in(comments)):
            doubt = doubt.replace("this name", "a comment")
            notices.append(
                Notice("bias-ambiguous", f"{doubt} To be sure, set vgs and vds in device.toml.", source)
            )
        if raised := _RAISED_SOURCE.search(comments):
            notices.append(unused(f"the comment {raised[0]!r} (the source was taken as grounded)"))
        bare = _BARE_TEMPERATURE.search(comments)
        if bare and settings.temperature is None and conditions_in(comments).temperature is None:
            notices.append(unused(f"the comment {bare[0].strip()!r}, which has no unit"))
    return notices


def read_data(data: bytes, source: str, settings: FileSettings | None = None) -> Measurements:
    """Return the measurements in a file's bytes. `source` names the file in results and errors.

    The bias in `settings` serves tables that have no column for it.
    """
    settings = settings or FileSettings()
    if is_workbook(data, source):
        contents = read_sheets(workbook_sheets(data, source), source, settings)
    else:
        contents = _read_text(data, source, settings)
    if not contents.records():
        raise InputError("holds no network, I-V or noise data.", source)
    if len(contents.sweeps) > 1:
        contents.sweeps = [replace(sweep, block=k) for k, sweep in enumerate(contents.sweeps, 1)]
    else:
        contents.sweeps = [replace(sweep, part="") for sweep in contents.sweeps]
    contents.iv = families_of(contents.iv)
    contents.notices = with_one_unused(contents.notices + _doubts(contents, source, settings), source)
    return contents


def read_file(
    path: str | Path, source: str | None = None, settings: FileSettings | None = None
) -> Measurements:
    """Return the measurements in a file of any supported format, as the file states them."""
    source = source or str(path)
    return read_data(read_bytes(Path(path), source), source, settings)
