"""Pick the reader for a file, by its content first and its name second."""

import re
from dataclasses import replace
from pathlib import Path

from hemtkit.errors import InputError, Notice, UnrelatedFileError
from hemtkit.formats import touchstone
from hemtkit.formats.citi import read_citi
from hemtkit.formats.delimited import split_rows
from hemtkit.formats.families import families_of
from hemtkit.formats.layout import find_tables
from hemtkit.formats.mdif import read_mdif
from hemtkit.formats.mdm import read_mdm
from hemtkit.formats.numbers import Cell
from hemtkit.formats.table_contents import read_table
from hemtkit.formats.text import measurement_lines, read_bytes
from hemtkit.formats.unused import with_one_unused
from hemtkit.formats.workbook import workbook_sheets
from hemtkit.measurements.naming import conditions_in
from hemtkit.measurements.records import Measurements
from hemtkit.measurements.settings import FileSettings

_OPTION_LINE = re.compile(r"(?i)#(\s*([kmg]?hz|[syzgh]|ma|db|ri|r\s*[\d.,]+)(?![a-z]))*\s*(!.*)?")
_SUFFIXES = {".mdm": "mdm", ".cti": "citi", ".citi": "citi", ".mdf": "mdif", ".mdif": "mdif"}


def _format_of(lines: list[str], source: str) -> str:
    stripped = (line.strip() for line in lines[:2000])
    first = next((line for line in stripped if line and line[0] != "!"), "")[:200]
    upper = first.upper()
    if upper.startswith("BEGIN_HEADER"):
        return "mdm"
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


def _read_rows(
    rows: list[list[Cell]], source: str, settings: FileSettings, separator: str = ""
) -> Measurements:
    result = Measurements()
    for table in find_tables(rows, source, settings, separator):
        result.extend(read_table(table, settings))
    return result


def _read_workbook(data: bytes, source: str, settings: FileSettings) -> Measurements:
    result, failures = Measurements(), []
    for title, rows in workbook_sheets(data, source).items():
        stated = conditions_in(title).known()
        stated.pop("bipolar", None)
        try:
            result.extend(_read_rows(rows, source, settings.model_copy(update=stated)))
        except UnrelatedFileError:
            continue
        except InputError as error:
            failures.append(InputError(error.cause, f"{source}, sheet {title!r}", error.line))
    if not result.records():
        raise failures[0] if failures else UnrelatedFileError("holds no table of measurements.", source)
    result.notices += [Notice("unreadable", str(failure)) for failure in failures]
    return result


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
    rows, separator = split_rows(lines, source)
    return _read_rows(rows, source, settings, separator)


def read_data(data: bytes, source: str, settings: FileSettings | None = None) -> Measurements:
    """Return the measurements in a file's bytes. `source` names the file in results and errors.

    The bias in `settings` serves tables that have no column for it.
    """
    settings = settings or FileSettings()
    if data.startswith(b"\xd0\xcf\x11\xe0") and source.lower().endswith((".xls", ".xlsx")):
        raise InputError("is an old (.xls) or encrypted workbook. Save it as .xlsx or CSV.", source)
    reader = _read_workbook if data.startswith(b"PK\x03\x04") else _read_text
    contents = reader(data, source, settings)
    if not contents.records():
        raise InputError("holds no network, I-V or noise data.", source)
    if len(contents.sweeps) > 1:
        contents.sweeps = [replace(sweep, block=k) for k, sweep in enumerate(contents.sweeps, 1)]
    contents.iv = families_of(contents.iv)
    contents.notices = with_one_unused(contents.notices, source)
    return contents


def read_file(
    path: str | Path, source: str | None = None, settings: FileSettings | None = None
) -> Measurements:
    """Return the measurements in a file of any supported format, as the file states them."""
    source = source or str(path)
    return read_data(read_bytes(Path(path), source), source, settings)
