"""Bias, temperature and geometry as people write them in names and comments."""

import re
from dataclasses import replace
from functools import lru_cache

from hemtkit.arrays import Numeric
from hemtkit.constants import ZERO_CELSIUS
from hemtkit.measurements.records import Conditions
from hemtkit.quantities import PREFIX_EXPONENTS, plain_text, scaled

# A bipolar transistor's terminals take the places of the FET's.
TERMINAL_NAMES = {
    "vgs": "vgs", "vg": "vgs", "vgate": "vgs", "vgg": "vgs", "vgsq": "vgs", "vgq": "vgs",
    "ugs": "vgs", "vbe": "vgs", "vb": "vgs",
    "vds": "vds", "vd": "vds", "vdrain": "vds", "vdd": "vds", "vdsq": "vds", "vdq": "vds",
    "uds": "vds", "vce": "vds", "vc": "vds",
    "ids": "ids", "id": "ids", "idrain": "ids", "idd": "ids", "idq": "ids", "idsq": "ids", "ic": "ids",
    "igs": "igs", "ig": "igs", "igate": "igs", "ib": "igs",
}  # fmt: skip
BIPOLAR_NAMES = {"vbe", "vb", "vce", "vc", "ic", "ib"}

_KEY = "|".join(sorted(TERMINAL_NAMES, key=len, reverse=True))
_GAP = r"[\s_=:(\[]*"
_NEXT_KEY = rf"(?:{_KEY}){_GAP}[-+mn]?\d"
_BIAS = re.compile(
    # A key starts a word, follows a unit, starts a camel-case hump, or cannot be mistaken.
    rf"(?:(?<![a-z])|(?<=\d[va])|(?<=\d[mun][va])|(?-i:(?<=[a-z])(?=[A-Z]))|(?=v[gd]s))(?P<key>{_KEY})"
    rf"(?:\s*[(\[](?P<header_unit>[munμ]?[va])[)\]])?"
    rf"(?P<gap>{_GAP})(?P<sign>--|-|\+|minus_?|neg_?|plus|pos|m|n|p)?\s?"
    r"(?P<number>\d+(?:[.,]\d+)?e[-+]?\d{1,3}|\d+(?:[.,pv]\d+|_\d+(?=[munμ]?[va](?![a-z])))?|\.\d+)"
    rf"(?:[\s_]?(?!{_NEXT_KEY})(?P<prefix>[munμ]?)(?P<unit>[va])(?:olts?)?(?:(?![a-z])|(?={_NEXT_KEY}))"
    r"|(?P<bare>[mun])(?![a-z]))?(?P<density>\s?(?:/|_?per_?|p)?mm)?",
    re.IGNORECASE,
)
_DECIMAL = r"\d+(?:[.,p]\d+)?"
_DATA_SHEET = re.compile(rf"(?<![a-z\d.,-])({_DECIMAL})\s?v[\s_,-]*({_DECIMAL})\s?ma(?![a-z])", re.IGNORECASE)
_TEMPERATURE = re.compile(
    r"(?<![A-Za-z\d.])(?P<key>(?i:temperature|temp|tamb|tphys|ta|t)[\s_=:]*)?"
    r"(?P<sign>(?<![A-Za-z\d])-|(?<=[TtPp])-|m|n|minus|neg)?"
    rf"(?P<number>{_DECIMAL})\s?(?P<unit>K|[Kk]elvin|k|(?:°|(?i:deg))\s?[Cc]|C)(?![A-Za-z\d])"
)
_FINGERS = re.compile(
    rf"(?<![a-z\d.])(\d{{1,2}})\s?([x×f])\s?({_DECIMAL})(\s?[uμ]m?(?![a-z])|(?![a-z\d]))", re.IGNORECASE
)
_WIDTH = re.compile(rf"(?<![a-z\d])(?:wg?|width)[\s_=:]*({_DECIMAL})\s?([uμ]m?|mm)(?![a-z])", re.IGNORECASE)


def _decimal(text: str) -> float:
    return float(re.sub("[,pv_]", ".", text.lower()))


def _bias_in(text: str) -> dict[str, Numeric]:
    matches = list(_BIAS.finditer(text))
    # "Vgs-0.2-Vds-1.5": a drain is not biased negative, so there the dash only separates.
    dash_separates = any(
        TERMINAL_NAMES[m["key"].lower()] in ("vds", "ids") and m["sign"] == "-" and not m["gap"]
        for m in matches
    )
    found: dict[str, Numeric] = {}
    for match in matches:
        key = match["key"].lower()
        name, header_unit = TERMINAL_NAMES[key], (match["header_unit"] or "").lower()
        unit = (match["unit"] or header_unit[-1:]).lower()
        is_current = name.startswith("i")
        if match["density"] or unit == ("v" if is_current else "a"):
            continue
        prefix = (match["prefix"] or match["bare"] or header_unit[:-1]).lower()
        value = scaled(_decimal(match["number"]), PREFIX_EXPONENTS[prefix])
        # "ID12" is a serial number, and a current with no unit may be in milliamps.
        if is_current and not unit and not prefix and ("=" not in match["gap"] or value >= 1):
            continue
        if key in ("vb", "vc") and not unit and "=" not in match["gap"] and match["number"].isdigit():
            continue
        sign = (match["sign"] or "+").lower()
        if sign == "-" and dash_separates and not match["gap"]:
            sign = "+"
        found.setdefault(name, -value + 0.0 if sign[0] in "-mn" else value)
        if key in ("vbe", "vce", "ic"):
            found["bipolar"] = True
    if not found and (pair := _DATA_SHEET.search(text)):
        found = {"vds": _decimal(pair[1]), "ids": _decimal(pair[2]) / 1e3}
    return found


def _temperature_in(text: str) -> float | None:
    for match in _TEMPERATURE.finditer(text):
        value = _decimal(match["number"])
        if match["unit"][0] in "Kk":
            # Without a key, "10k" is more often a resistor or a bandwidth.
            if (match["unit"] != "k" or match["key"]) and 0 < value <= 900:
                return value
        elif value <= 600:
            kelvin = ZERO_CELSIUS + (-value if match["sign"] else value)
            if kelvin > 0:
                return kelvin
    return None


def _geometry_in(text: str) -> dict[str, Numeric]:
    if (match := _FINGERS.search(text)) and int(match[1]) > 0 and 2 <= _decimal(match[3]) <= 5000:
        fingers, size = int(match[1]), _decimal(match[3]) / 1e6
        # "4x50" gives the width of a finger, and "4f200" the total.
        return {"fingers": fingers, "width": size if match[2].lower() == "f" else fingers * size}
    if (match := _WIDTH.search(text)) and _decimal(match[1]) > 0:
        return {"width": _decimal(match[1]) / (1e3 if match[2].lower() == "mm" else 1e6)}
    return {}


@lru_cache(maxsize=256)
def conditions_in(text: str) -> Conditions:
    """Return what a name or comment states: `vgm0p4_vd1v5` gives Vgs = −0.4 V and Vds = 1.5 V."""
    text = plain_text(text[:20_000])
    return Conditions(**_bias_in(text), **_geometry_in(text), temperature=_temperature_in(text))


def dash_is_ambiguous(name: str) -> bool:
    """Return whether a name's dashes separate its fields, so that the sign of Vgs is in doubt."""
    dashed = {
        TERMINAL_NAMES[m["key"].lower()] for m in _BIAS.finditer(name) if m["sign"] == "-" and not m["gap"]
    }
    return "vgs" in dashed and bool(dashed & {"vds", "ids"})


def conditions_from_variables(variables: dict[str, float]) -> Conditions:
    """Return the conditions among a data block's named variables, whose values are in SI."""
    named = {re.sub(r"[^a-z]", "", key.lower().split(".")[-1]): value for key, value in variables.items()}
    # A MOSFET's vb is its bulk, not a base.
    if any(key in TERMINAL_NAMES and key not in BIPOLAR_NAMES for key in named):
        named = {key: value for key, value in named.items() if key not in BIPOLAR_NAMES}
    found: dict[str, Numeric] = {TERMINAL_NAMES[k]: v for k, v in named.items() if k in TERMINAL_NAMES}
    conditions = Conditions(**found, bipolar=True if named.keys() & BIPOLAR_NAMES else None)
    celsius = named.get("temp", named.get("temperature"))
    # Simulators and IC-CAP give temperatures in Celsius.
    if celsius is not None and celsius > -ZERO_CELSIUS:
        conditions = replace(conditions, temperature=celsius + ZERO_CELSIUS)
    return conditions
