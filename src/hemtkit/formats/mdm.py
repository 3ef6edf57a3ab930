"""IC-CAP's measured data management (MDM) files."""

import re
from dataclasses import dataclass, field, replace

from hemtkit.errors import InputError
from hemtkit.formats.networks import CUT_SHORT, NumberRows
from hemtkit.formats.numbers import plain_floats
from hemtkit.formats.table import Table
from hemtkit.formats.table_contents import read_table
from hemtkit.measurements.naming import conditions_from_variables, conditions_in
from hemtkit.measurements.records import Conditions, Measurements
from hemtkit.measurements.settings import FileSettings

_TERMINALS = {"G": "g", "D": "d", "S": "s", "B": "b", "C": "c", "E": "e"}


@dataclass
class _Header:
    # IC-CAP lets users name a quantity freely; its mode and node say what it is.
    meanings: dict[str, str] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    compliance: float | None = None
    comments: list[str] = field(default_factory=list)

    def note(self, section: str, words: list[str]) -> None:
        if section == "ICCAP_VALUES":
            self.values[words[0].upper()] = " ".join(words[1:]).strip('" ')
        elif len(words) > 2 and words[1] in ("V", "I") and words[2][0].upper() in _TERMINALS:
            meaning = words[1].lower() + _TERMINALS[words[2][0].upper()]
            self.meanings[words[0]] = words[0] if meaning in self.meanings.values() else meaning
            if section == "ICCAP_INPUTS" and meaning in ("vd", "vc") and len(words) > 5:
                limit = plain_floats(words[5:6])
                self.compliance = None if limit is None or limit[0] <= 0 else float(limit[0])

    def conditions(self, source: str) -> Conditions:
        celsius = plain_floats([self.values.get("TEMP", "")])
        stated = conditions_from_variables({} if celsius is None else {"temp": float(celsius[0])})
        # TEMP is the simulator's setting, and is often left at 27 when the chuck is not.
        named = conditions_in(source.rsplit("/", 1)[-1]).temperature
        return replace(stated, temperature=named or stated.temperature)


def _table(
    header: _Header, variables: dict[str, float], names: list[str], rows: NumberRows, line: int
) -> Table:
    if not names or not rows.lines:
        raise InputError("the block has no '#' line of column names, or no data.", rows.source, line)
    numbers, lines = rows.records(len(names))
    headers = [header.meanings.get(name, name) for name in names]
    headers = [f"{name} (Hz)" if name.lower().startswith("freq") else name for name in headers]
    common = variables.get("vs" if "vg" in header.meanings.values() else "ve", 0.0)
    for index, name in enumerate(headers):
        if name in ("vg", "vd", "vb", "vc"):
            numbers[:, index] -= common
    if "vg" in header.meanings.values():
        variables = {name: value for name, value in variables.items() if name != "vb"}
    relative = {name: value - common * (name[0] == "v") for name, value in variables.items()}
    conditions = conditions_from_variables(relative).filled_from(header.conditions(rows.source))
    return Table(
        rows.source, headers, numbers.tolist(), lines.tolist(), line, conditions, "\n".join(header.comments)
    )


def read_mdm(lines: list[str], source: str, settings: FileSettings) -> Measurements:
    """Return each data block of an MDM file. Of several S-parameter outputs, the raw `S` is read."""
    header, result, section = _Header(), Measurements(), ""
    variables: dict[str, float] = {}
    names: list[str] = []
    rows, start = NumberRows(source), 0
    for number, text in enumerate(lines, 1):
        words = text.split()
        if not words:
            continue
        if words[0][0] == "!":
            header.comments += [text.strip()[1:]] if not start else []
        elif words[0] == "BEGIN_DB" and section != "DB":
            section, variables, names, rows, start = "DB", {}, [], NumberRows(source), number
        elif words[0] == "END_DB" and section == "DB":
            result.extend(read_table(_table(header, variables, names, rows, start), settings))
            section = ""
        elif section != "DB":
            if re.fullmatch(r"(ICCAP|USER)_[A-Z]+|(BEGIN|END)_HEADER", words[0]):
                section = words[0]
            elif section in ("", "END_HEADER"):
                raise InputError(f"expected BEGIN_DB, found {words[0][:30]!r}.", source, number)
            else:
                header.note(section, words)
        elif words[0] in ("ICCAP_VAR", "USER_VAR"):
            value = NumberRows(source)
            value.add(" ".join(words[2:]), number)
            if len(value.words) != 1:
                raise InputError(f"{words[0]} needs a name and one value.", source, number)
            variables[header.meanings.get(words[1], words[1])] = float(value.values()[0])
        elif words[0][0] == "#":
            names = text.strip()[1:].split()
        else:
            rows.add(text, number)
    if section == "DB" or not start:
        raise InputError(f"a data block is missing or has no END_DB. {CUT_SHORT}", source, len(lines))
    result.iv = [replace(table, compliance=header.compliance) for table in result.iv]
    return result
