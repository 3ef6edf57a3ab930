"""The table of a batch, and its outliers."""

from typing import Any

import numpy as np

from hemtkit.arrays import Array
from hemtkit.batch.job import Batch
from hemtkit.devices.model import Model
from hemtkit.devices.schema import BiasPoint
from hemtkit.measurements.elements import LOCAL_UNITS, SHELL_UNITS
from hemtkit.notices import UNSOUND

TEXT_COLUMNS = ("device", "lot", "wafer", "status", "cause", "source", "warnings", "assumed")
FIGURES = ("error_percent", "ft", "fmax", "fmax_u")
_DC = ("threshold", "peak_gm", "max_ids", "on_resistance")
_OUTLIER_SIGMAS = 5.0
Row = dict[str, Any]


def table_rows(batch: Batch) -> list[Row]:
    """Return one row for each hot bias of each device, and one for a device that has none or failed."""
    rows = []
    for name, outcome in batch.outcomes():
        head = {"device": name, **{key: outcome[key] for key in ("lot", "wafer", "x", "y")}}
        if "error" in outcome:
            rows.append(head | {"status": "failed", "cause": outcome["error"]})
            continue
        model = Model.model_validate_json(outcome["model"])
        codes = sorted({notice.code for notice in model.warnings})
        head |= {
            "status": "poor-fit" if set(codes) & set(UNSOUND) else "ok",
            "cause": None,
            "warnings": " ".join(codes),
            "synthetic": model.synthetic,
            **model.device.model_dump(),
        }
        head |= {key: getattr(model.dc, key) for key in (*_DC, "peak_gm_intrinsic") if model.dc}
        for bias in [b for b in model.biases if b.role == "hot"] or [BiasPoint(intrinsic={})]:
            elements = model.extrinsic | bias.intrinsic
            own = {"source": bias.label} | {
                key: getattr(bias, key) for key in ("vgs", "vds", "ids", *FIGURES)
            }
            rows.append(
                head
                | own
                | {n: e.value for n, e in elements.items()}
                | {"assumed": " ".join(n for n, e in elements.items() if e.status == "assumed")}
            )
    return rows


def _grouped(rows: list[Row], held: str, digits: int) -> dict[object, dict[str, Row]]:
    groups: dict[object, dict[str, Row]] = {}
    for row in rows:
        values = ((row.get(held), digits), (row.get("vds"), 3), (row.get("width"), 3))
        key = tuple(None if value is None else float(f"{value:.{n}g}") for value, n in values)
        groups.setdefault(key, {})[row["device"]] = row
    return groups


def rows_by_bias(rows: list[Row]) -> dict[object, dict[str, Row]]:
    """Return the devices' rows at each bias. A bias is a Vgs, or an Ids if the devices were set to that."""
    usable = [row for row in rows if row["status"] != "failed"]
    ways = [
        _grouped(usable, held, digits)
        for held, digits in (("vgs", 3), ("ids", 2))
        if any(row.get(held) is not None for row in usable)
    ]
    return max(
        ways or [_grouped(usable, "vgs", 3)], key=lambda groups: max(map(len, groups.values()), default=0)
    )


def reference_rows(by_bias: dict[object, dict[str, Row]]) -> list[Row]:
    """Return each device's row at the bias that most of them share; among equals, the one with the highest fT."""
    groups = [list(devices.values()) for devices in by_bias.values()]
    return max(groups, key=lambda rows: (len(rows), sum(row.get("ft") or 0.0 for row in rows)), default=[])


def column(rows: list[Row], name: str) -> Array:
    return np.array([row.get(name) for row in rows], dtype=float)


def watched(rows: list[Row]) -> list[str]:
    """Return the quantities that vary and that the data determine, and so are worth watching."""
    names = [
        name
        for name in ("gm", "Cgs", "Cgd", "gds", "ft", "fmax", "Rs", "Rg", "Tdrain", *_DC)
        if np.isfinite(column(rows, name)).mean() > 0.5
    ]
    return [
        n
        for n in names
        if np.nanmax(column(rows, n)) > np.nanmin(column(rows, n))
        and np.mean([n in row.get("assumed", "").split() for row in rows]) < 0.5
    ]


def outliers(rows: list[Row]) -> dict[str, str]:
    """Return the devices that lie five robust standard deviations from the median, with the reason."""
    found: dict[str, list[str]] = {}
    for name in watched(rows) if len(rows) >= 6 else ():
        values = column(rows, name)
        middle = np.nanmedian(values)
        distance = (values - middle) / max(
            1.4826 * np.nanmedian(np.abs(values - middle)), 5e-3 * abs(middle), 1e-30
        )
        for index in np.flatnonzero(np.abs(distance) > _OUTLIER_SIGMAS):
            found.setdefault(rows[index]["device"], []).append(f"{name} {distance[index]:+.0f}σ")
    return {device: ", ".join(reasons) for device, reasons in found.items()}


def column_names(rows: list[Row]) -> list[str]:
    present = dict.fromkeys(name for row in rows for name in row)
    elements = [name for name in (*SHELL_UNITS, *LOCAL_UNITS) if name in present]
    return [*(name for name in present if name not in elements), *elements]
