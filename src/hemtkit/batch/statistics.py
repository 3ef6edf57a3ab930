"""The table of a batch, its outliers, and its statistical model."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from hemtkit.arrays import Array
from hemtkit.batch.job import Batch
from hemtkit.devices.model import Model
from hemtkit.devices.prediction import with_cutoffs
from hemtkit.devices.sampling import drawn, sampled
from hemtkit.devices.schema import BiasPoint, Element
from hemtkit.errors import Notice
from hemtkit.measurements.elements import LOCAL_UNITS, SHELL_UNITS, UNITS

TEXT_COLUMNS = ("device", "lot", "wafer", "status", "cause", "source", "warnings", "assumed")
FIGURES = ("error_percent", "ft", "fmax", "fmax_u")
_DC = ("threshold", "peak_gm", "max_ids", "on_resistance")
_OUTLIER_SIGMAS = 5.0
_CORNER_SIGMAS, _SAMPLES = 3.0, 20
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
            "status": "poor-fit" if "poor-fit" in codes else "ok",
            "cause": None,
            "warnings": " ".join(codes),
            "synthetic": model.synthetic,
            **model.device.model_dump(),
        }
        head |= {key: getattr(model.dc, key) for key in _DC if model.dc}
        for bias in [b for b in model.biases if b.role == "hot"] or [BiasPoint(intrinsic={})]:
            elements = model.extrinsic | bias.intrinsic
            own = {key: getattr(bias, key) for key in ("source", "vgs", "vds", "ids", *FIGURES)}
            rows.append(
                head
                | own
                | {n: e.value for n, e in elements.items()}
                | {"assumed": " ".join(n for n, e in elements.items() if e.status == "assumed")}
            )
    return rows


def _key(row: Row) -> tuple[object, ...]:
    return tuple(
        None if row.get(name) is None else float(f"{row[name]:.3g}") for name in ("vgs", "vds", "width")
    )


def reference_rows(rows: list[Row]) -> list[Row]:
    """Return each device's row at the bias that most of them share; among equals, the one with the highest fT."""
    usable = [row for row in rows if row["status"] != "failed"]
    counts, speeds = Counter(map(_key, usable)), {_key(row): row.get("ft") or 0.0 for row in usable}
    best = max(counts, key=lambda key: (counts[key], speeds[key]), default=None)
    return list({row["device"]: row for row in usable if _key(row) == best}.values())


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
        if np.nanstd(column(rows, n)) > 0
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


@dataclass(frozen=True)
class StatisticalModel:
    """`typical` holds the devices' mean and covariance. The others are draws from it, by file name."""

    typical: Model
    draws: dict[str, Model]


def statistical_model(batch: Batch, rows: list[Row], reference: list[Row]) -> StatisticalModel | None:
    """Return the model of the good devices, at every bias that they all share."""
    good = [row for row in reference if row["status"] == "ok" and row.get("gm") is not None]
    if len(good) < 3:
        return None
    by_key = {(row["device"], _key(row)): row for row in rows if row["status"] != "failed"}
    middle = good[int(np.argmin(np.abs(column(good, "gm") - np.median(column(good, "gm")))))]
    template = Model.model_validate_json(batch.store.get(middle["device"])["model"])
    keys = {
        k: _key({"vgs": b.vgs, "vds": b.vds, "width": template.device.width})
        for k, b in enumerate(template.biases)
        if b.role == "hot"
    }
    keys = {k: key for k, key in keys.items() if all((row["device"], key) in by_key for row in good)}
    groups = [
        (template.extrinsic, good),
        *(
            (template.biases[k].intrinsic, [by_key[row["device"], key] for row in good])
            for k, key in keys.items()
        ),
    ]
    # An element that a device lacks is absent there, but a time constant or temperature is merely unknown.
    table = np.array(
        [
            [row.get(name, own.value if UNITS[name] in "sK" else 0.0) for row in members]
            for elements, members in groups
            for name, own in elements.items()
        ]
    )
    mean, scale = table.mean(axis=1), np.maximum(table.std(axis=1, ddof=1), 1e-30)
    left, singular, _ = np.linalg.svd(
        (table - mean[:, None]) / scale[:, None] / np.sqrt(len(good) - 1), full_matrices=False
    )
    factor, parts, start = (scale[:, None] * left * singular)[:, :40], [], 0
    for elements, _ in groups:
        own = {
            name: Element(value=mean[k], sigma=scale[k], status=e.status)
            for k, (name, e) in enumerate(elements.items(), start)
        }
        parts.append((own, factor[start : (start := start + len(own))].tolist()))
    biases = [
        template.biases[k].model_copy(
            update={"intrinsic": own, "covariance_factor": rows_, "error_percent": None}
        )
        for k, (own, rows_) in zip(keys, parts[1:], strict=True)
    ]
    notices = [
        Notice(
            "statistical-model",
            f"The mean of {len(good)} devices. Each σ is their spread, extraction noise included. Any "
            f"large-signal model is that of {middle['device']}.",
        )
    ]
    record = template.large_signal and template.large_signal.model_copy(update={"s_error_percent": []})
    changes = {
        "name": "typical",
        "extrinsic": parts[0][0],
        "covariance_factor": parts[0][1],
        "biases": biases,
        "warnings": notices,
        "validation": None,
        "large_signal": record,
    }
    typical = with_cutoffs(template.model_copy(update=changes))
    # A corner moves gm/Cgs by 3σ, and every other element as its correlation with that dictates.
    main = next(b for k, b in zip(keys, biases, strict=True) if keys[k] == _key(middle))
    relative = {
        name: np.array(row) / main.intrinsic[name].value
        for name, row in zip(main.intrinsic, main.covariance_factor, strict=True)
        if name in ("gm", "Cgs")
    }
    direction = (relative["gm"] - relative["Cgs"]) / max(
        np.linalg.norm(relative["gm"] - relative["Cgs"]), 1e-30
    )
    rng = np.random.default_rng(0)
    draws = {
        name: drawn(typical, sign * _CORNER_SIGMAS * direction) for name, sign in (("fast", 1), ("slow", -1))
    }
    draws |= {f"samples/sample-{k:02d}": sampled(typical, rng) for k in range(1, _SAMPLES + 1)}
    return StatisticalModel(
        typical,
        {
            name: with_cutoffs(model.model_copy(update={"name": name.split("/")[-1]}))
            for name, model in draws.items()
        },
    )


def column_names(rows: list[Row]) -> list[str]:
    present = dict.fromkeys(name for row in rows for name in row)
    elements = [name for name in (*SHELL_UNITS, *LOCAL_UNITS) if name in present]
    return [*(name for name in present if name not in elements), *elements]
