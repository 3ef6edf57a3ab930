"""Decide what a table holds, and read the tables that run over frequency: networks and noise."""

import re
from dataclasses import replace

import numpy as np

from hemtkit.arrays import Array
from hemtkit.constants import Z0
from hemtkit.errors import InputError, Notice
from hemtkit.formats.iv_table import read_iv
from hemtkit.formats.networks import build_sweep, check_magnitudes, to_complex
from hemtkit.formats.table import Table, row_groups
from hemtkit.measurements.records import Conditions, Measurements, NoiseTable
from hemtkit.measurements.settings import FileSettings
from hemtkit.quantities import parse_quantity
from hemtkit.twoport.noise import temperature_from_figure

_BIAS_UNITS = {"vgs": "V", "vds": "V", "temperature": "K", "ids": "A", "igs": "A"}
_NOISE_COLUMNS = ("t50", "nf", "y_factor", "p_hot")
_NETWORK_COLUMNS = ["frequency", *(f"s{k}_{part}" for k in (11, 21, 12, 22) for part in ("re", "im"))]


def _filled(table: Table, index: int, unit: str = "") -> Array:
    values = table.numbers(index, unit)
    if np.isnan(values).any():
        cause = f"column {table.headers[index]!r} has no valid value. Fill it in or delete the row."
        raise InputError(cause, table.source, table.lines[int(np.argmax(np.isnan(values)))])
    return values


def _frequency(table: Table, notices: list[Notice]) -> Array:
    found = table.candidates("frequency")
    if not found:
        stated = re.search(r"(\d+(?:[.,]\d+)?\s?[MG]Hz)", " ".join([*table.headers, table.comments]))
        if stated is None or table.candidates("network"):
            raise table.unidentified(["frequency"], "No column gives the frequency.")
        return np.full(len(table.rows), parse_quantity(stated[1], "Hz"))
    frequency = _filled(table, found[0], "Hz")
    if table.meanings[found[0]].unit or frequency.max() >= 1e6:
        return frequency
    unit, scale = ("GHz", 1e9) if frequency.max() <= 1100 else ("MHz", 1e6)
    message = (
        f'The frequency has no unit and was taken as {unit}. If not, set units = {{ frequency = "Hz" }}.'
    )
    notices.append(Notice("unit-assumed", message, table.source))
    return frequency * scale


def _biases(table: Table, frequency: Array) -> list[tuple[Conditions, Array]]:
    """Split the rows by bias. Read-back values that drift within a sweep do not split it."""
    columns = {n: table.numbers(k[0], unit) for n, unit in _BIAS_UNITS.items() if (k := table.candidates(n))}
    voltages = {name: column for name, column in columns.items() if name[0] == "v"}
    groups = [rows for _, rows in row_groups(voltages, len(frequency))]
    distinct = len(np.unique(frequency))
    if len(groups) * distinct > 2 * len(frequency) and len(frequency) % distinct == 0:
        groups = np.split(np.arange(len(frequency)), len(frequency) // distinct)
    elif any(len(np.unique(frequency[rows])) < len(rows) for rows in groups):
        groups = [rows for _, rows in row_groups(columns, len(frequency))]
    bipolar = any(table.meanings[table.candidates(n)[0]].curve.bipolar for n in columns) or None
    result = []
    for rows in groups:
        known = {n: float(np.median(c[rows])) for n, c in columns.items() if np.isfinite(c[rows]).all()}
        result.append((replace(table.conditions, **known).filled_from(Conditions(bipolar=bipolar)), rows))  # type: ignore[arg-type]
    return result


def _entry(table: Table, name: str, parts: dict[str, int]) -> Array:
    if {"re", "im"} <= parts.keys():
        return to_complex(_filled(table, parts["re"]), _filled(table, parts["im"]), "RI")
    size = next((part for part in ("db", "mag") if part in parts), None)
    angle = next((part for part in ("deg", "rad") if part in parts), None)
    if size and angle:
        first, second = _filled(table, parts[size]), _filled(table, parts[angle])
        if size == "mag":
            check_magnitudes(first, table.source, np.array(table.lines))
        return to_complex(
            first, np.rad2deg(second) if angle == "rad" else second, "DB" if size == "db" else "MA"
        )
    if parts.keys() == {""} and all(
        str(row[parts[""] :][:1]).rstrip(")' ]").endswith(("j", "i")) for row in table.rows
    ):
        try:
            return np.array(
                [complex(str(r[parts[""]]).replace(" ", "").replace("i", "j")) for r in table.rows]
            )
        except ValueError:
            raise InputError(f"column {name} holds a malformed complex number.", table.source) from None
    if size:
        cause = f"{name} has a magnitude but no phase. Export dB and angle, or real and imaginary parts."
        raise InputError(cause, table.source, table.header_line)
    if "" not in parts:
        raise InputError(
            f"{name} has only one of its two parts. Export both.", table.source, table.header_line
        )
    raise table.unidentified(_NETWORK_COLUMNS, f"Cannot tell which columns are the two parts of {name}.")


def _read_network(table: Table, settings: FileSettings) -> Measurements:
    sets: dict[str, dict[tuple[int, int], dict[str, int]]] = {}
    for index, meaning in enumerate(table.meanings):
        if meaning.entry:
            name, row, column, part = meaning.entry
            parts = sets.setdefault(name, {}).setdefault((row, column), {})
            if parts.setdefault(part, index) != index:
                raise table.unidentified(_NETWORK_COLUMNS, f"Two columns hold {table.headers[index]!r}.")
    chosen = str(settings.columns.get("network", min(sets, key=lambda n: (n[0] != "S", len(n))))).upper()
    entries = sets.get(chosen, {})
    ports = 1 + max((max(index) for index in entries), default=1)
    absent = [f"{chosen}{i + 1}{j + 1}" for i in range(ports) for j in range(ports) if (i, j) not in entries]
    if absent:
        raise InputError(
            f"{', '.join(absent[:8])} missing. Export the full matrix.", table.source, table.header_line
        )
    values = np.stack(
        [_entry(table, f"{chosen}{i + 1}{j + 1}", entries[i, j]) for i, j in sorted(entries)], axis=-1
    )
    result, lines = Measurements(), np.array(table.lines)
    frequency = _frequency(table, result.notices)
    stated = re.search(r"(?i)\b(?:z_?0|zref|reference impedance)\W{1,4}(\d{1,4}(?:\.\d+)?)", table.comments)
    reference = np.full(ports, float(stated[1]) if stated and float(stated[1]) > 0 else Z0)
    for conditions, rows in _biases(table, frequency):
        matrices = values[rows].reshape(-1, ports, ports)
        sweep = build_sweep(
            table.source, frequency[rows], matrices, chosen[0], reference, lines[rows], result.notices
        )
        result.sweeps.append(replace(sweep, conditions=conditions, comments=table.comments))
    return result


def _power_ratio(table: Table, index: int) -> Array:
    values = _filled(table, index)
    in_decibels = "db" in table.headers[index].lower()
    return np.asarray(10 ** (np.clip(values, -300, 300) / 10)) if in_decibels else values


def _read_noise(table: Table) -> Measurements:
    result = Measurements()
    frequency = _frequency(table, result.notices)
    column = {
        name: k[0] for name in (*_NOISE_COLUMNS, "p_cold", "enr", "sigma") if (k := table.candidates(name))
    }
    values: dict[str, Array] = {}
    if "t50" in column:
        values["temperature"] = _filled(table, column["t50"], "K")
    elif "nf" in column:
        values["temperature"] = temperature_from_figure(np.clip(_filled(table, column["nf"]), -100, 100))
    elif "y_factor" in column:
        values["y_factor"] = _power_ratio(table, column["y_factor"])
    elif "p_cold" in column:
        cold = np.maximum(_power_ratio(table, column["p_cold"]), 1e-30)
        values["y_factor"] = _power_ratio(table, column["p_hot"]) / cold
    else:
        raise table.unidentified(["frequency", "p_hot", "p_cold"], "No column gives the cold noise power.")
    if "enr" in column:
        values["enr_db"] = _filled(table, column["enr"])
    if "sigma" in column and "temperature" in values:
        sigma, unit = np.abs(_filled(table, column["sigma"])), table.meanings[column["sigma"]].unit.lower()
        in_decibels = unit == "db" or (not unit and "t50" not in column)
        values["sigma"] = sigma * (290 + values["temperature"]) * np.log(10) / 10 if in_decibels else sigma
    if np.any(frequency <= 0):
        raise InputError(
            "a noise frequency is not positive.", table.source, table.lines[int(np.argmin(frequency))]
        )
    for conditions, rows in _biases(table, frequency):
        chosen = {name: column_values[rows] for name, column_values in values.items()}
        result.noise.append(
            NoiseTable(
                table.source, frequency[rows], conditions=conditions, comments=table.comments, **chosen
            )
        )
    return result


def read_table(table: Table, settings: FileSettings) -> Measurements:
    """Return the network, noise or I-V data in a table."""
    table = replace(table, conditions=table.conditions.filled_from(settings.conditions())).mapped(settings)
    if table.candidates("network"):
        return _read_network(table, settings)
    if any(table.candidates(name) for name in _NOISE_COLUMNS) and (
        table.candidates("frequency") or table.candidates("t50") or table.candidates("nf")
    ):
        return _read_noise(table)
    if table.candidates("frequency") or (len(table.headers) == 9 and not table.candidates("ids")):
        raise table.unidentified(_NETWORK_COLUMNS, "Cannot identify the S-parameter or noise columns.")
    return read_iv(table)
