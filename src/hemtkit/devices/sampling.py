"""Devices drawn from a model's covariance."""

import numpy as np

from hemtkit.arrays import Array
from hemtkit.devices.model import Model
from hemtkit.devices.schema import BiasPoint, Element, LargeSignal, values_of
from hemtkit.measurements.elements import SIGNED


def _moved(elements: dict[str, Element], factor: list[list[float]], draw: Array) -> dict[str, Element]:
    if not factor:
        return elements
    shifts = np.array(factor) @ draw[: len(factor[0])]
    return {
        name: e.model_copy(
            update={"value": e.value + shift if name in SIGNED else max(e.value + shift, e.value / 100)}
        )
        for (name, e), shift in zip(elements.items(), shifts.tolist(), strict=True)
    }


def _following(record: LargeSignal, before: BiasPoint, after: BiasPoint) -> LargeSignal:
    """Return a large-signal model that has moved as the small-signal one did at one bias."""
    old, new = values_of(before.intrinsic), values_of(after.intrinsic)
    ratio = {name: new[name] / value if value else 1.0 for name, value in old.items()}
    amplitude = "ipk" if record.drain_law == "angelov" else "beta"
    fringe = {
        key: record.charge.get(key, 0.0) + (new[name] - old[name]) / record.scale
        for key, name in (("cgsp", "Cgs"), ("cgdp", "Cgd"))
    }
    return record.model_copy(
        update={
            "drain": {
                name: value * (ratio["gm"] if name == amplitude else 1)
                for name, value in record.drain.items()
            },
            "charge": record.charge | fringe,
            "constants": {name: value * ratio.get(name, 1.0) for name, value in record.constants.items()},
        }
    )


def drawn(model: Model, draw: Array, vgs: float | None = None, vds: float | None = None) -> Model:
    """Return the device at a point of its distribution, given in standard deviations along each factor.

    A large-signal model follows the measured bias that is nearest to `vgs` and `vds`.
    """
    biases = [
        bias.model_copy(update={"intrinsic": _moved(bias.intrinsic, bias.covariance_factor, draw)})
        for bias in model.biases
    ]
    changes: dict[str, object] = {
        "extrinsic": _moved(model.extrinsic, model.covariance_factor, draw),
        "biases": biases,
    }
    hot = [k for k, bias in enumerate(model.biases) if bias.role == "hot" and bias.covariance_factor]
    if model.large_signal and hot:
        if vgs is None or vds is None:
            row = max(hot, key=lambda k: biases[k].ft or 0.0)
        else:
            row = min(
                hot, key=lambda k: abs((biases[k].vgs or 0) - vgs) + 0.3 * abs((biases[k].vds or 0) - vds)
            )
        changes["large_signal"] = _following(model.large_signal, model.biases[row], biases[row])
    return model.model_copy(update=changes)


def freedom(model: Model) -> int:
    """Return the number of independent factors in a model's covariance."""
    return max(
        (
            len(rows[0])
            for rows in (model.covariance_factor, *(b.covariance_factor for b in model.biases))
            if rows
        ),
        default=0,
    )


def sampled(
    model: Model, rng: np.random.Generator, vgs: float | None = None, vds: float | None = None
) -> Model:
    """Return a random device, with the correlations between its elements."""
    return drawn(model, rng.standard_normal(freedom(model)), vgs, vds) if freedom(model) else model
