"""Find the tables in rows of cells: past titles, unit rows, notes and repeated headers."""

import itertools
from dataclasses import dataclass, field, replace

from hemtkit.errors import InputError, UnrelatedFileError
from hemtkit.formats.headers import parse_header
from hemtkit.formats.numbers import Cell, decimal_mark, is_missing, is_number
from hemtkit.formats.table import Table
from hemtkit.measurements.naming import conditions_in
from hemtkit.measurements.records import Conditions
from hemtkit.measurements.settings import FileSettings

_COMMENT_MARKS = ("#", "!", "%", "//")


@dataclass
class _Block:
    headers: list[str]
    header_line: int
    notes: list[str]
    rows: list[list[Cell]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def _text(cell: Cell) -> str:
    return f"{cell:.12g}" if isinstance(cell, float) else cell.strip()


def _without_analyser_tags(rows: list[list[Cell]]) -> list[list[Cell]]:
    """Strip the DataName and DataValue tags of a parameter analyser, and blank its set-up rows."""
    tags = [_text(row[0]).lower().rstrip(".:") if row else "" for row in rows]
    if "dataname" not in tags:
        return rows
    titles = {k: ["# " + _text(row[1])] for k, row in enumerate(rows) if tags[k] == "setuptitle" and row[1:]}
    return [
        row[1:] if tags[k] in ("dataname", "datavalue") else [*titles.get(k, [])]
        for k, row in enumerate(rows)
    ]


def _is_header(cells: list[str], settings: FileSettings) -> bool:
    named = [cell for cell in cells if cell]
    mapped = {str(name).lower() for key, name in settings.columns.items() if key != "network"}
    if any(cell.lower() in mapped and not is_number(cell) for cell in named):
        return True
    if len(named) < 2 or (is_number(named[0]) and cells[0]):
        return False
    meanings = [parse_header(cell.split("\\")[0]) for cell in named]
    known = sum(meaning.quantity is not None for meaning in meanings)
    if known == 1 and meanings[0].quantity in ("vgs", "vds") and len(named) > 2:
        return all(
            is_number(cell) or meaning.curve.known()
            for cell, meaning in zip(named[1:], meanings[1:], strict=True)
        )
    return known >= 2 and not any(map(is_number, named))


def _is_data(row: list[Cell], block: _Block | None) -> bool:
    first = row[0]
    if isinstance(first, str) and first.lstrip().startswith(_COMMENT_MARKS) and not is_missing(first):
        return False
    if block is None:
        filled = [cell for cell in row if not is_missing(cell)]
        return len(filled) >= 2 and 2 * sum(map(is_number, filled)) > len(filled)
    if is_number(first):
        # "3 curves measured" is a note, even though white space splits it.
        return len(row) >= len(block.headers) or all(is_number(cell) or is_missing(cell) for cell in row[1:2])
    # "Vgs, -0.3" between two curves is a label, not a damaged row.
    if conditions_in("=".join(_text(cell) for cell in row[:3] if _text(cell))).describe():
        return False
    return sum(map(is_number, row)) >= min(2, len(block.headers) - 1) and len(row) >= len(block.headers) - 1


def _stacked(upper: list[str], lower: list[str], bracket: bool) -> list[str]:
    """Join two header rows. An upper cell also covers the empty cells to its right."""
    joined, carried = [], ""
    for top, bottom in itertools.zip_longest(upper, lower, fillvalue=""):
        carried = top or (carried if bottom else "")
        bottom = f"({bottom.strip('()[]')})" if bracket and bottom else bottom
        joined.append(
            f"{carried} {bottom}".strip() if bracket else f"{bottom} @ {carried}" if carried else bottom
        )
    return joined


def _strip_mark(cells: list[str]) -> list[str]:
    if cells[0] in _COMMENT_MARKS:
        return cells[1:]
    return [cells[0].lstrip("#!% "), *cells[1:]]


def _blocks(rows: list[list[Cell]], settings: FileSettings) -> list[_Block]:
    blocks: list[_Block] = []
    notes: list[str] = []
    above: list[str] = []
    for number, row in enumerate(rows, 1):
        if all(is_missing(cell) for cell in row):
            continue
        current = blocks[-1] if blocks else None
        if (
            current
            and _is_data(row, current)
            and (is_number(row[0]) or not _is_header([*map(_text, row)], settings))
        ):
            if current.rows and conditions_in(" ".join(notes)).describe():
                blocks.append(current := _Block(current.headers, current.header_line, notes))
            elif not current.rows:
                current.notes += notes
            current.rows.append(row)
            current.lines.append(number)
            notes, above = [], []
            continue
        cells = _strip_mark([_text(cell) for cell in row])
        if _is_header(cells, settings):
            if sum(bool(conditions_in(cell).describe()) for cell in above) > 1:
                cells, notes = _stacked(above, cells, bracket=False), notes[:-1]
            if current and not current.rows:
                notes = [*blocks.pop().notes, " ".join(current.headers), *notes]
            blocks.append(_Block(cells, number, notes))
            notes = []
        elif (
            current
            and not current.rows
            and not notes
            and all(len(c) <= 12 and "=" not in c and not is_number(c) for c in cells)
            and len(cells) > 1
        ):
            current.headers = _stacked(current.headers, cells, bracket=True)
        else:
            label = len(cells) > 1 and is_number(cells[1]) and "=" not in cells[0]
            notes.append(("=" if label else " ").join(cell for cell in cells if cell))
        above = cells
    return [block for block in blocks if block.rows]


def _unnamed_block(rows: list[list[Cell]], source: str) -> _Block:
    """Return the numbers of a table with no known header, so that they can be named or mapped."""
    numbered = [(number, row) for number, row in enumerate(rows, 1) if row and _is_data(row, None)]
    if len(numbered) < 3:
        raise UnrelatedFileError("holds no table of measurements.", source)
    start, width = numbered[0][0], len(numbered[0][1])
    above = next(([*map(_text, row)] for row in reversed(rows[: start - 1]) if any(map(_text, row))), [])
    named = len(above) >= width - 1 and len(above) > 1
    block = _Block(
        _strip_mark(above) if named else [f"column {k + 1}" for k in range(width)], max(start - named, 1), []
    )
    for number, row in enumerate(rows[start - 1 :], start):
        if row and _is_data(row, block):
            block.rows.append(row)
            block.lines.append(number)
    return block


def _check_width(block: _Block, source: str) -> None:
    """Refuse rows that are wider than their header: the columns would be misaligned."""
    width = len(block.headers)
    for row, line in zip(block.rows, block.lines, strict=True):
        if len(row) > width and is_number(row[width]):
            cause = f"{len(row)} values under {width} column names. Is the decimal mark also the separator?"
            raise InputError(cause, source, line)


def find_tables(
    rows: list[list[Cell]], source: str, settings: FileSettings, separator: str = ""
) -> list[Table]:
    """Return every table in the rows, each with the bias that the notes above it state."""
    rows = _without_analyser_tags(rows)
    indent = min((next((k for k, c in enumerate(row) if c != ""), 99) for row in rows if row), default=0)
    rows = [row[indent:] for row in rows] if indent else rows
    blocks = _blocks(rows, settings) or [_unnamed_block(rows, source)]
    cells = (cell for block in blocks for row in block.rows for cell in row)
    decimal = settings.decimal or decimal_mark(cells)
    if (
        decimal is None
        and separator == ";"
        and any("," in str(c) for b in blocks for row in b.rows for c in row)
    ):
        decimal = ","
    tables, conditions = [], Conditions()
    for block in blocks:
        _check_width(block, source)
        comments = "\n".join(block.notes[-200:])
        conditions = conditions_in(comments).filled_from(conditions)
        table = Table(source, block.headers, block.rows, block.lines, block.header_line, conditions, comments)
        tables.append(replace(table, decimal=decimal))
    return tables
