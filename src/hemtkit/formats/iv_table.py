"""I-V tables: long, wide (a column a curve), or in numbered column groups."""

import re
from dataclasses import replace

import numpy as np

from hemtkit.arrays import Array
from hemtkit.errors import InputError, Notice
from hemtkit.formats.numbers import split_number
from hemtkit.formats.table import Table
from hemtkit.measurements.records import Conditions, IVTable, Measurements, join_tables

_UNITS = {"vgs": "V", "vds": "V", "ids": "A", "igs": "A", "gm": "S"}
_WANTED = ["vgs", "vds", "ids"]


def _with_named_curves(table: Table) -> Table:
    """Name the current columns of a wide table whose headers give only each curve's voltage."""
    axis = re.split(r"\\|/(?=\s*[VvUu]_?[GgDd])", table.headers[0])[0]
    headers = [axis, *table.headers[1:]]
    swept = replace(table, headers=headers).meanings[0].quantity
    if swept not in ("vgs", "vds") or table.candidates("ids"):
        return table
    stated = re.search(
        r"(?<![A-Za-z])([munμ]?A(?:/mm)?)(?![A-Za-z])(?!\s+[a-z])", f"{table.headers[0]} {table.comments}"
    )
    for index, (header, meaning) in enumerate(zip(headers, table.meanings, strict=True)):
        unit = meaning.unit if "A" in meaning.unit else stated[1] if stated else ""
        name = f"Id ({unit})" if unit else "Id"
        if index and split_number(header):
            headers[index] = f"{name} @ {'Vgs' if swept == 'vds' else 'Vds'}={header.strip()}"
        elif index and meaning.quantity is None and (meaning.curve.vgs, meaning.curve.vds) != (None, None):
            headers[index] = f"{name} @ {header}"
    return replace(table, headers=headers)


def _partner(table: Table, quantity: str, leaders: list[int], leader: int) -> int | None:
    """Return the column of `quantity` that belongs with the current in column `leader`."""
    own, found = table.meanings[leader], table.candidates(quantity)
    for same in (
        [k for k in found if own.group and table.meanings[k].group == own.group],
        [k for k in found if own.curve.describe() and table.meanings[k].curve == own.curve],
    ):
        if len(same) == 1:
            return same[0]
    if len(found) == len(leaders):
        return found[leaders.index(leader)]
    if quantity[0] != "v" or not found:
        return None
    if len(found) > 1:
        raise table.unidentified(_WANTED, f"Several columns could be {quantity}.")
    return found[0]


def _held_down(values: Array) -> Array:
    """Fill empty cells from above, as a spreadsheet's merged cells mean."""
    last = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
    return np.asarray(values[last])


def _curve(table: Table, leaders: list[int], leader: int, notices: list[Notice]) -> IVTable:
    own, several = table.meanings[leader], len(leaders) > 1
    columns: dict[str, Array] = {}
    for name, unit in _UNITS.items():
        index, stated = _partner(table, name, leaders, leader), getattr(own.curve, name, None)
        if stated is None and index is None:
            stated = getattr(table.conditions, name, None)
        if name[0] == "v" and stated is not None:
            columns[name] = np.full(len(table.rows), stated)
        elif index is not None:
            columns[name] = table.numbers(index, unit, ragged=several)
    if own.quantity == "igs":
        columns.setdefault("vds", np.zeros(len(table.rows)))
    for name in ("vgs", "vds"):
        if name not in columns:
            raise table.unidentified(_WANTED, f"No column, header or file name gives {name}.")
        if np.isnan(columns[name]).sum() > len(table.rows) / 2 and not several:
            columns[name] = _held_down(columns[name])
    current = columns[own.quantity or "ids"]
    valid = np.isfinite(current) & np.isfinite(columns["vgs"]) & np.isfinite(columns["vds"])
    dropped = np.flatnonzero(~valid[: np.flatnonzero(valid)[-1]] if several and valid.any() else ~valid)
    if several and not valid.any():
        notices.append(
            Notice("points-dropped", f"Column {table.headers[leader]!r} has no readings.", table.source)
        )
    if len(dropped):
        message = (
            f"{len(dropped)} row(s) with no valid reading were left out, from line {table.lines[dropped[0]]}."
        )
        notices.append(Notice("points-dropped", message, table.source))
    if not own.unit and valid.any() and np.abs(current[valid]).max() > 5:
        message = 'The current has no unit and is large; it was taken as amperes. If not, set units = { ids = "mA" }.'
        notices.append(Notice("unit-assumed", message, table.source))
    conditions = replace(table.conditions, vgs=None, vds=None, ids=None, igs=None)
    conditions = conditions.filled_from(Conditions(bipolar=own.curve.bipolar))
    ids, igs, gm = (columns.get(name) for name in ("ids", "igs", "gm"))
    return IVTable(
        table.source, columns["vgs"], columns["vds"], ids, igs, gm, conditions, table.comments
    ).select(valid)


def _by_temperature(table: Table, curve: IVTable) -> list[IVTable]:
    found = [k for k in table.candidates("temperature") if table.meanings[k].unit]
    if not found or len(curve.vgs) != len(table.rows):
        return [curve]
    kelvin = table.numbers(found[0], "K")
    if not np.all(kelvin > 0):
        return [curve]
    # A read-back temperature wanders; only a step of several kelvin starts another set.
    ordered = np.sort(kelvin)
    label = np.searchsorted(ordered[1:][np.diff(ordered) > 3], kelvin, side="right")
    return [
        replace(
            curve.select(label == k),
            conditions=replace(curve.conditions, temperature=float(np.median(kelvin[label == k]))),
        )
        for k in np.unique(label)
    ]


def read_iv(table: Table) -> Measurements:
    """Return a table's DC points. One with gate current alone is a gate-diode sweep."""
    table, notices = _with_named_curves(table), list[Notice]()
    leaders = table.candidates("ids")
    known_others = all(
        meaning.quantity for meaning, name in zip(table.meanings, table.headers, strict=True) if name
    )
    if not leaders and known_others:
        leaders = table.candidates("igs")
    if not leaders:
        raise table.unidentified(_WANTED, "Cannot identify the drain current column.")
    if len(leaders) > 1 and not any(
        len(table.candidates(name)) == len(leaders)
        or all(getattr(table.meanings[k].curve, name) is not None for k in leaders)
        for name in ("vgs", "vds")
    ):
        raise table.unidentified(_WANTED, "Several columns could be the drain current.")
    curves = [table.meanings[k].curve for k in leaders if table.meanings[k].curve.describe()]
    if len(set(curves)) < len(curves):
        raise table.unidentified(
            _WANTED, "Two current columns state the same bias. Is a sign or a decimal mark lost?"
        )
    joined = join_tables([_curve(table, leaders, leader, notices) for leader in leaders])
    if len(joined.vgs) == 0:
        raise InputError("no row holds a complete reading.", table.source, table.header_line)
    return Measurements(iv=_by_temperature(table, joined), notices=notices)


def iv_csv(table: IVTable) -> str:
    """Return the table as CSV in SI, sorted by Vgs and then Vds, so that equal data give equal text."""
    names = ["vgs", "vds", "ids" if table.ids is not None else "igs"]
    ordered = table.select(np.lexsort((table.vds, table.vgs)))
    rows = np.column_stack([getattr(ordered, name) for name in names]) + 0.0
    return ",".join(names) + "\n" + ("%.15g,%.15g,%.15g\n" * len(rows)) % tuple(rows.ravel().tolist())
