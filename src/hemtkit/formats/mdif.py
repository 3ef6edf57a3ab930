"""MDIF, as ADS, Microwave Office and device makers write it."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from hemtkit.errors import InputError
from hemtkit.formats.networks import CUT_SHORT, NumberRows, Options, build_noise, denormalised, parse_options
from hemtkit.formats.table import Table
from hemtkit.formats.table_contents import read_table
from hemtkit.measurements.naming import conditions_from_variables, conditions_in
from hemtkit.measurements.records import Conditions, Measurements
from hemtkit.measurements.settings import FileSettings
from hemtkit.twoport.algebra import to_scattering

_VARIABLE = re.compile(r"VAR\s+([^\s=(]+)\s*(?:\([^)]*\))?\s*=\s*(.*)", re.IGNORECASE)
_PARTS = {"RI": ("re", "im"), "MA": ("mag", "deg"), "DB": ("dB", "deg")}
_FREQUENCY_UNITS = {1.0: "Hz", 1e3: "kHz", 1e6: "MHz", 1e9: "GHz", 1e12: "THz"}


@dataclass
class _Block:
    name: str
    line: int
    variables: dict[str, str]
    rows: NumberRows
    options: Options | None = None
    columns: list[str] = field(default_factory=list)


def _blocks(lines: list[str], source: str) -> tuple[list[_Block], str]:
    blocks: list[_Block] = []
    variables: dict[str, str] = {}
    comments, block = [], None
    for number, line in enumerate(lines, 1):
        text, _, comment = (part.strip() for part in line.partition("!"))
        if comment and not blocks:
            comments.append(comment)
        if not text or text.upper().startswith("REM"):
            continue
        if variable := _VARIABLE.fullmatch(text):
            variables[variable[1]] = variable[2].strip("\"' ")
        elif block is None:
            if not text.upper().startswith("BEGIN"):
                raise InputError(f"expected VAR or BEGIN, found {text[:30]!r}.", source, number)
            block = _Block(text[5:].strip().upper(), number, dict(variables), NumberRows(source))
        elif text.upper().startswith("END"):
            blocks.append(block)
            block = None
        elif text[0] == "#":
            inner = re.sub(r"(?i)\bAC\b|[()]|\bFC\b.*", " ", text[1:])
            block.options = parse_options(inner, source, number)
        elif text[0] == "%":
            block.columns += text[1:].split()
        else:
            block.rows.add(text, number)
    if block is not None:
        raise InputError(f"the block has no END. {CUT_SHORT}", source, block.line)
    return blocks, "\n".join(comments)


def _conditions(variables: dict[str, str]) -> Conditions:
    plain, with_units = {}, []
    for name, value in variables.items():
        try:
            plain[name] = float(value)
        except ValueError:
            with_units.append(f"{name}={value}")
    finite = {name: value for name, value in plain.items() if np.isfinite(value)}
    return conditions_from_variables(finite).filled_from(conditions_in(" ".join(with_units)))


def _headers(block: _Block) -> list[str]:
    options = block.options or Options(frequency_scale=1.0, form="RI")
    first, second = _PARTS[options.form]
    headers = []
    for column in block.columns or ["F", *(f"n{entry}{axis}" for entry in (11, 21, 12, 22) for axis in "xy")]:
        name = re.sub(r"(?i)\((real|complex|int\w*|[013])\)$", "", column)
        if entry := re.fullmatch(r"(?i)n(\d)_?(\d)([xy])", name):
            headers.append(f"S{entry[1]}{entry[2]} {first if entry[3].lower() == 'x' else second}")
        elif column.lower().endswith(("(complex)", "(3)")):
            headers += [f"{name} {first}", f"{name} {second}"]
        elif name.lower() in ("f", "freq", "frequency"):
            headers.append(f"frequency ({_FREQUENCY_UNITS.get(options.frequency_scale, '?')})")
        else:
            headers.append(name)
    return headers


def _read_block(block: _Block, comments: str, settings: FileSettings) -> Measurements:
    source, headers = block.rows.source, _headers(block)
    numbers, lines = block.rows.records(len(headers))
    table = Table(
        source, headers, numbers.tolist(), lines.tolist(), block.line, _conditions(block.variables), comments
    )
    contents, options = read_table(table, settings), block.options or Options()
    if options.kind == "S" and options.reference == Options().reference:
        return contents
    # The table reader took the entries for S at 50 Ω; the option line says what they are.
    for index, sweep in enumerate(contents.sweeps):
        reference = np.resize(options.reference, sweep.s.shape[-1])
        try:
            s = to_scattering(denormalised(sweep.s, options.kind, reference), options.kind, reference)
        except ValueError:
            raise InputError(
                f"the {options.kind} parameters have no equivalent at 50 Ω.", source, block.line
            ) from None
        contents.sweeps[index] = replace(sweep, s=s)
    return contents


def read_mdif(lines: list[str], source: str, settings: FileSettings) -> Measurements:
    """Return every block of an MDIF file, each with the bias that its VAR lines state."""
    result = Measurements()
    blocks, comments = _blocks(lines, source)
    for block in blocks:
        if not block.rows.lines:
            raise InputError("the block holds no data.", source, block.line)
        if block.name != "NDATA":
            result.extend(_read_block(block, comments, settings))
        elif result.sweeps:
            noise = build_noise(block.rows, block.options or Options(), normalised=True)
            result.sweeps[-1] = replace(result.sweeps[-1], noise=noise)
    return result
