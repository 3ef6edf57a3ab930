"""Find a bias among the measured ones, or interpolate between them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hemtkit.arrays import Array
from hemtkit.devices.schema import BiasPoint
from hemtkit.errors import InputError, Notice
from hemtkit.measurements.elements import within_limits
from hemtkit.measurements.records import Conditions

_TOLERANCE = {"vgs": 1e-3, "vds": 1e-3, "ids": 1e-7}


@dataclass(frozen=True)
class Lookup:
    """Intrinsic values at a bias, and the measured bias nearest to it."""

    values: dict[str, float]
    conditions: Conditions
    nearest: BiasPoint
    measured: bool = True
    outside: bool = False
    notices: tuple[Notice, ...] = ()


def _matches(bias: BiasPoint, name: str, wanted: float) -> bool:
    value = getattr(bias, name)
    return value is not None and abs(value - wanted) <= _TOLERANCE[name] + 1e-3 * abs(wanted)


def _ambiguous(biases: Sequence[BiasPoint]) -> InputError:
    listed = "; ".join(bias.describe() for bias in biases[:8]) + ("; ..." if len(biases) > 8 else "")
    return InputError(
        f"{len(biases)} biases fit that description ({listed}). Give vgs and vds, or the source file."
    )


def _interpolate(points: Array, values: Array, target: Array) -> tuple[Array, bool]:
    """Return the values at `target`, and whether it lies outside the points, where they are held."""
    from scipy.interpolate import CloughTocher2DInterpolator, PchipInterpolator
    from scipy.spatial import QhullError

    if points.shape[1] == 1:
        order = np.argsort(points[:, 0])
        inside = np.clip(target[0], points.min(), points.max())
        return PchipInterpolator(points[order, 0], values[order])(inside), bool(inside != target[0])
    axes = [np.unique(column) for column in points.T]
    if len(axes[0]) * len(axes[1]) == len(points):
        grid = values[np.lexsort(points.T[::-1])].reshape(len(axes[0]), len(axes[1]), -1)
        inside = np.clip(target, points.min(axis=0), points.max(axis=0))
        along = PchipInterpolator(axes[0], grid)(inside[0])
        return PchipInterpolator(axes[1], along)(inside[1]), bool(np.any(inside != target))
    try:
        result = CloughTocher2DInterpolator(points, values, rescale=True)(target)[0]
    except QhullError:
        result = np.array([np.nan])
    if np.isfinite(result).all():
        return np.clip(result, values.min(axis=0), values.max(axis=0)), False
    return values[np.argmin(np.sum(((points - target) / np.ptp(points, axis=0)) ** 2, axis=1))], True


def _between(biases: list[BiasPoint], wanted: dict[str, float]) -> Lookup:
    axes = [name for name in wanted if len({getattr(bias, name) for bias in biases}) > 1][:2]
    off_axis = any(not _matches(biases[0], name, value) for name, value in wanted.items() if name not in axes)
    points, target = (
        np.array([[getattr(b, name) for name in axes] for b in biases]),
        np.array([wanted[n] for n in axes]),
    )
    if len({tuple(point) for point in points}) < len(biases):
        raise _ambiguous(biases)
    nearest = biases[int(np.argmin(np.sum(((points - target) / np.ptp(points, axis=0)) ** 2, axis=1)))]
    names = list(dict.fromkeys(name for bias in biases for name in bias.intrinsic))
    # An element that only some biases have fades to zero; a time constant or a temperature does not.
    held = [name for name in names if name in ("tau_ii", "Tdrain", "Tgate", "Tii")]
    table = np.array([[b.intrinsic[n].value if n in b.intrinsic else 0.0 for n in names] for b in biases])
    values, outside = _interpolate(points, table, target) if axes else (table[0], False)
    found = dict(zip(names, values.tolist(), strict=True))
    for name in held:
        rows = [k for k, bias in enumerate(biases) if name in bias.intrinsic]
        varying = np.ptp(points[rows], axis=0) > 0
        column = table[rows, names.index(name), None]
        found[name] = float(
            _interpolate(points[rows][:, varying], column, target[varying])[0][0]
            if varying.any()
            else column[0, 0]
        )
    conditions = dict(wanted)
    for name in {"vgs", "vds", "ids", "igs"} - wanted.keys():
        if None not in (known := [getattr(bias, name) for bias in biases]):
            conditions[name] = (
                float(_interpolate(points, np.array(known)[:, None], target)[0][0]) if axes else known[0]
            )
    return Lookup(within_limits(found), Conditions.of(conditions), nearest, False, outside or off_axis)


def look_up(biases: Sequence[BiasPoint], wanted: dict[str, float], source: str | None = None) -> Lookup:
    """Return the intrinsic circuit at the bias that `wanted` (some of vgs, vds and ids) picks out."""
    candidates = [bias for bias in biases if source in (None, bias.source, bias.label)]
    if not candidates:
        raise InputError(
            f"no bias comes from {source!r}."
            if biases
            else "the model has no small-signal data. Add S-parameters."
        )
    unknown = [name for name in wanted if all(getattr(bias, name) is None for bias in candidates)]
    notices = [
        Notice("bias-unknown", f"The measurements do not state {name}, so it was not matched.")
        for name in unknown
    ]
    wanted = {name: value for name, value in wanted.items() if name not in unknown}
    exact = [bias for bias in candidates if all(_matches(bias, *pair) for pair in wanted.items())]
    exact = [bias for bias in exact if bias.role == "hot"] or exact
    if len(exact) > 1:
        raise _ambiguous(exact)
    if exact:
        bias = exact[0]
        values = {name: element.value for name, element in bias.intrinsic.items()}
        return Lookup(
            values, Conditions(bias.vgs, bias.vds, bias.ids, bias.igs), bias, notices=tuple(notices)
        )
    usable = [
        b for b in candidates if "gm" in b.intrinsic and all(getattr(b, name) is not None for name in wanted)
    ]
    if not usable:
        raise InputError(
            f"no sweep was measured at {Conditions.of(wanted).describe()}, and none can be interpolated."
        )
    for name, value in wanted.items():
        if len(on_line := [bias for bias in usable if _matches(bias, name, value)]) > 1:
            usable = on_line
    found = _between(usable, wanted)
    if found.outside:
        message = (
            f"{Conditions.of(wanted).describe()} lies outside the measured biases. The values are those at "
            f"their edge, near {found.nearest.describe()}."
        )
        notices.append(Notice("extrapolated", message))
    return Lookup(found.values, found.conditions, found.nearest, False, found.outside, tuple(notices))
