"""What a column's header says: the quantity, its unit, and the curve it belongs to."""

import re
from dataclasses import dataclass
from functools import lru_cache

from hemtkit.measurements.naming import BIPOLAR_NAMES, TERMINAL_NAMES, conditions_in
from hemtkit.measurements.records import Conditions
from hemtkit.quantities import plain_text

_NAMES = TERMINAL_NAMES | {
    "f": "frequency", "freq": "frequency", "frequency": "frequency", "frequenz": "frequency",
    "fréquence": "frequency", "frecuencia": "frequency", "stimulus": "frequency", "频率": "frequency",
    "周波数": "frequency", "gm": "gm", "transconductance": "gm", "draini": "ids", "drainv": "vds",
    "gatev": "vgs", "gatei": "igs",
    "jd": "ids", "jds": "ids",
    "t50": "t50", "te": "t50", "tn": "t50", "teff": "t50", "tnoise": "t50", "noisetemperature": "t50",
    "noisetemp": "t50", "nf": "nf", "nf50": "nf", "noisefigure": "nf", "f50": "nf",
    "y": "y_factor", "yfactor": "y_factor", "enr": "enr", "phot": "p_hot", "pcold": "p_cold",
    "sigma": "sigma", "uncertainty": "sigma", "std": "sigma",
    "temperature": "temperature", "temp": "temperature", "tphys": "temperature", "tamb": "temperature",
}  # fmt: skip
_TERMINAL = {
    "g": r"gate|grille|puerta|compuerta|栅|閘|ゲート|게이트",
    "d": r"drain|drenador|drenaje|漏|汲|ドレイン|드레인",
}
_KIND = {
    "v": r"volt|spannung|tensi|电压|電圧|電壓|전압|(?<![a-z])[vu](?![a-z])",
    "i": r"curr|strom|courant|corriente|leak|电流|電流|전류|(?<![a-z])i(?![a-z])",
}
_UNIT = (
    r"(?:[fpnuμmkMGT]?(?:V|A|S|Hz|W)|(?i:[kmg]?hz|[mu]?[va]|dbm?|volts?|amps?|lin(?:ear)?)|K|°\s?C|C)"
    r"(?:\s?/\s?[mμu]m)?"
)
_TRAILING_UNIT = re.compile(rf"(?:\s+in\s+|\s*[/,]\s*|[_\s]+)({_UNIT}|[mu]?A_per_mm)\s*$")
_BRACKETED = re.compile(r"[(\[{]\s*([^()\[\]{}]*?)\s*[)\]}]")
_CURVE = re.compile(
    r"(?i)[@(\[,_\s]*(?:at\s+)?\b[vu]_?[gdbc][a-z]{0,3}\s*=.*|@.*|[_\s]+v[gd]s?[_\s]*[-+m]?\d.*"
)
_ENTRY = re.compile(
    r"(?i)(?P<name>[syzgh](?:_[a-z]+)?)[_\s]?(?:[(\[]\s*(?P<i>[1-9])\s*[,;]\s*(?P<j>[1-9])\s*[)\]]"
    r"|(?P<k>[1-9])_?(?P<l>[1-9])(?!\d))"
)
_PARTS = (
    ("db", r"db|log"),
    ("rad", r"rad"),
    ("deg", r"deg|ang|pha|arg|°|∠|^a$|^p$"),
    ("im", r"im|^i$"),
    ("re", r"re|^r$"),
    ("mag", r"mag|lin|abs|amp|mod|betrag|\||^m$"),
)


@dataclass(frozen=True)
class Header:
    """`quantity` is None for a column that hemtkit does not know."""

    quantity: str | None
    unit: str = ""
    # The number in "DrainI(2)", and the bias in "Id @ Vgs=-0.3V".
    group: str = ""
    curve: Conditions = Conditions()
    # Lower for a plainer name, so that "Id" is chosen before "Id_sim".
    rank: int = 0
    # For a network parameter: its data set ("S"), row, column and part ("re", "db", ...).
    entry: tuple[str, int, int, str] | None = None


def _network_entry(text: str) -> Header | None:
    # "ReS11" and "magS21" have their part glued on.
    match = _ENTRY.search(
        re.sub(r"(?i)^(re|im|mag|ang|db|abs|arg|phase|real|imag)(?=[syzgh]\W?\d)", r"\1 ", text)
    )
    if not match or (match.start() and match.string[match.start() - 1].isalpha()):
        return None
    rest = (match.string[: match.start()] + " " + match.string[match.end() :]).lower()
    words = re.findall(r"[a-z]+|[°∠|]", rest)
    part = next((name for name, pattern in _PARTS if any(re.match(pattern, word) for word in words)), "")
    row, column = int(match["i"] or match["k"]) - 1, int(match["j"] or match["l"]) - 1
    return Header("network", entry=(match["name"].upper(), row, column, part))


def _quantity(name: str) -> tuple[str | None, int, bool]:
    """Return the quantity that a bare name stands for, its rank, and whether it is a bipolar name."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    rank = 0 if len(words) == 1 else 1 if any(word.startswith("meas") for word in words) else 2
    for length in (len(words), 2, 1):
        for start in range(len(words) - length + 1):
            key = "".join(words[start : start + length])
            whole = length == len(words)
            if key in _NAMES and (
                whole or (len(key) > 1 and (start == 0 or key not in ("id", "te", "temp")))
            ):
                return _NAMES[key], 0 if whole else rank, key in BIPOLAR_NAMES
    phrase = " ".join(words)
    terminals = [letter for letter, pattern in _TERMINAL.items() if re.search(pattern, phrase)]
    kinds = [letter for letter, pattern in _KIND.items() if re.search(pattern, phrase)]
    if len(terminals) == 1 and len(kinds) == 1:
        return f"{kinds[0]}{terminals[0]}s", 0 if len(words) <= 3 else rank, False
    return None, 0, False


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    """Return the meaning of a header such as "ID (mA)", "DrainV(2)" or "Id [A] @ Vgs=-0,6V"."""
    text = " ".join(plain_text(text[:200]).lstrip("#%! ").strip("\"' ").split())
    if entry := _network_entry(text):
        return entry
    curve, unit, group = Conditions(), "", ""
    for bracket in _BRACKETED.findall(text):
        if re.fullmatch(_UNIT, bracket):
            unit = unit or bracket
    if stated := _CURVE.search(text):
        curve, text = conditions_in(re.sub(r"(?i)([vu])_", r"\1", stated[0])), text[: stated.start()]
    for bracket in _BRACKETED.findall(text):
        if bracket.isdigit():
            group = bracket
        elif not re.fullmatch(r"(?i)[gd]s?|gate|drain", bracket):
            unit = unit or bracket
    name = _BRACKETED.sub(lambda m: f" {m[1]} " if m[1] not in (unit, group) else " ", text).strip()
    quantity = None
    if not unit and (trailing := _TRAILING_UNIT.search(name)) and _quantity(name[: trailing.start()])[0]:
        name, unit = name[: trailing.start()], trailing[1].replace("_per_", "/")
    if not _quantity(name)[0] or name.lower() not in _NAMES:
        numbered = re.fullmatch(r"(.*?[^\W\d_])[._\s#]?(\d{1,4})", name)
        if numbered and _quantity(numbered[1])[0]:
            name, group = numbered[1], numbered[2]
    quantity, rank, bipolar = _quantity(name)
    if quantity is None and unit[-1:] in ("V", "A") and name:
        quantity = _quantity(f"{name} {'voltage' if unit[-1] == 'V' else 'current'}")[0]
    if bipolar:
        curve, rank = curve.filled_from(Conditions(bipolar=True)), rank + 3
    return Header(quantity, unit, group, curve, rank)
