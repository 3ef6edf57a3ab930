"""Devices drawn from a model's covariance."""

import numpy as np

from hemtkit.arrays import Array
from hemtkit.devices.model import Model
from hemtkit.devices.schema import BiasPoint, Element, LargeSignal, values_of
from hemtkit.measurements.elements import SIGNED, within_limits


def _moved(elements: dict[str, Element], factor: list[list[float]], draw: Array) -> dict[str, Element]:
    if not factor:
        return elements
    shifts = np.array(factor) @ draw[: len(factor[0])]
    values = {
        name: e.value + shift if name in SIGNED else max(e.value + shift, e.value / 100)
        for (name, e), shift in zip(elements.items(), shifts.tolist(), strict=True)
    }
    return {
        name: elements[name].model_copy(update={"value": value})
        for name, value in within_limits(values).items()
    }


def _capacitances(model: Model, bias: BiasPoint) -> Array:
    fet = model.fet()
    values = fet.linearised(fet.bias(bias.vgs, bias.vds))
    return np.array([values["Cgs"], values["Cgd"]])


def _nearest_hot(model: Model, vgs: float | None, vds: float | None) -> int | None:
    hot = {k: bias for k, bias in enumerate(model.biases) if bias.role == "hot" and bias.covariance_factor}
    if vgs is None or vds is None:
        return max(hot, key=lambda k: hot[k].ft or 0.0, default=None)
    return min(
        hot, key=lambda k: abs((hot[k].vgs or 0) - vgs) + 0.3 * abs((hot[k].vds or 0) - vds), default=None
    )


def following(
    before: Model, after: Model, departure: Array | None, vgs: float | None = None, vds: float | None = None
) -> LargeSignal:
    """Return the large-signal model, moved as the small-signal one did at the bias nearest to `vgs` and `vds`.

    `departure` is the change of the threshold shift and the current factor. Without it, the current follows gm.
    """
    record, row = before.fet().record, _nearest_hot(before, vgs, vds)
    if departure is not None:
        factor = max(record.current_factor + departure[1], record.current_factor / 100)
        moved = {
            "threshold_shift": float(record.threshold_shift + departure[0]),
            "current_factor": float(factor),
        }
        record = record.model_copy(update=moved)
    if row is None:
        return record
    bias = before.biases[row]
    old, new = values_of(bias.intrinsic), values_of(after.biases[row].intrinsic)
    ratio = {name: new[name] / value if value else 1.0 for name, value in old.items()}
    fringe = np.array([new[name] - old[name] for name in ("Cgs", "Cgd")])
    if departure is not None and None not in (bias.vgs, bias.vds):
        # The shift has already made a part of the change.
        fringe -= _capacitances(after.model_copy(update={"large_signal": record}), bias) - _capacitances(
            before, bias
        )
    changes = {
        "current_factor": record.current_factor * (ratio["gm"] if departure is None else 1),
        "charge": record.charge
        | {
            key: record.charge.get(key, 0.0) + c / record.scale
            for key, c in zip(("cgsp", "cgdp"), fringe.tolist(), strict=True)
        },
        "constants": {name: value * ratio.get(name, 1.0) for name, value in record.constants.items()},
    }
    return record.model_copy(update=changes)


def drawn(model: Model, draw: Array, vgs: float | None = None, vds: float | None = None) -> Model:
    """Return the device at a point of its distribution, given in standard deviations along each factor."""
    biases = [
        bias.model_copy(update={"intrinsic": _moved(bias.intrinsic, bias.covariance_factor, draw)})
        for bias in model.biases
    ]
    moved = model.model_copy(
        update={"extrinsic": _moved(model.extrinsic, model.covariance_factor, draw), "biases": biases}
    )
    if model.large_signal is None:
        return moved
    factor = model.large_signal.covariance_factor
    departure = np.array(factor) @ draw[: len(factor[0])] if factor else None
    return moved.model_copy(update={"large_signal": following(model, moved, departure, vgs, vds)})


def freedom(model: Model) -> int:
    """Return the number of independent factors in a model's covariance."""
    factors = [model.covariance_factor, *(bias.covariance_factor for bias in model.biases)]
    factors += [model.large_signal.covariance_factor] if model.large_signal else []
    return max((len(rows[0]) for rows in factors if rows), default=0)


def sampled(
    model: Model, rng: np.random.Generator, vgs: float | None = None, vds: float | None = None
) -> Model:
    """Return a random device, with the correlations between its elements."""
    return drawn(model, rng.standard_normal(freedom(model)), vgs, vds) if freedom(model) else model
