"""From files to models: split the measurements by device, extract each, and relate them."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hemtkit.devices.model import Model
from hemtkit.errors import InputError, Notice
from hemtkit.extraction.device import DeviceResult, extract_device
from hemtkit.extraction.family import fit_scaling
from hemtkit.extraction.pads import pads_from_widths
from hemtkit.formats.folder import Dataset, Progress, read_measurements, silent
from hemtkit.measurements.records import DEVICE_ROLES, Conditions, IVTable, Measurements, NoiseTable, Sweep
from hemtkit.measurements.settings import Settings
from hemtkit.quantities import parse_quantity
from hemtkit.threads import single_threaded

# Temperatures closer than this belong to one set of measurements.
_SAME_TEMPERATURE = 6.0


@dataclass(frozen=True)
class Extraction:
    """`devices[0]` is the main device; the others are the model's variants."""

    model: Model
    devices: list[DeviceResult]
    data: Dataset


def _same_device(first: Conditions, second: Conditions) -> bool:
    """Return whether two sets of conditions agree wherever both are known."""
    return (
        (first.width is None or second.width is None or abs(first.width / second.width - 1) < 1e-3)
        and (None in (first.fingers, second.fingers) or first.fingers == second.fingers)
        and (
            first.temperature is None
            or second.temperature is None
            or abs(first.temperature - second.temperature) < _SAME_TEMPERATURE
        )
    )


def _devices(data: Dataset) -> list[tuple[Conditions, Measurements]]:
    """Return the measurements by geometry and temperature, the best-measured device first."""
    groups: list[tuple[Conditions, Measurements]] = []
    records = [r for r in data.records() if not isinstance(r, Sweep) or r.role in DEVICE_ROLES]
    for record in records:
        c = record.conditions
        own = Conditions(temperature=c.temperature, width=c.width, fingers=c.fingers)
        index = next((k for k, (key, _) in enumerate(groups) if _same_device(key, own)), len(groups))
        if index == len(groups):
            groups.append((own, Measurements()))
        key, members = groups[index]
        groups[index] = (key.filled_from(own), members)
        if isinstance(record, Sweep):
            members.sweeps.append(record)
        elif isinstance(record, IVTable):
            members.iv.append(record)
        elif isinstance(record, NoiseTable):
            members.noise.append(record)
    for _, members in groups:
        members.sweeps.sort(
            key=lambda s: (
                DEVICE_ROLES.index(s.role),
                s.conditions.vds or 0,
                s.conditions.vgs or 0,
                s.conditions.ids or 0,
            )
        )
    middle = np.median([key.width or 0.0 for key, _ in groups] or [0.0])
    return sorted(
        groups,
        key=lambda g: (
            -len(g[1].sweeps),
            -len(g[1].iv),
            abs((g[0].temperature or 296) - 296),
            abs((g[0].width or 0) - middle),
        ),
    )


def _pad_hints(groups: list[tuple[Conditions, Measurements]]) -> dict[str, tuple[float, float]]:
    pinched = {
        key.width: sweep
        for key, members in groups
        for sweep in members.sweeps[::-1]
        if key.width and sweep.role == "pinched-off" and not sweep.conditions.vds
    }
    if len(pinched) < 2:
        return {}
    pads = pads_from_widths(list(pinched), list(pinched.values()))
    # The intercept also holds the fingers' end capacitance, so it is not the pad's exactly.
    return {
        name: (value, 0.1 * max(value, 0) + 0.3e-15)
        for name, value in (("Cpg", pads.gate), ("Cpd", pads.drain), ("Cpgd", pads.gate_drain))
    }


def _duplicate_notices(groups: list[tuple[Conditions, Measurements]]) -> list[Notice]:
    notices = []
    for _, members in groups:
        seen: dict[object, Sweep] = {}
        for sweep in members.sweeps:
            bias = sweep.conditions
            first = seen.setdefault((sweep.role, bias.vgs, bias.vds, bias.ids, bias.igs), sweep)
            if first is not sweep and sweep.role == "hot" and bias.vds is not None:
                message = (
                    f"It has the same bias as {first.label}, and shares one shell with it. If they are "
                    "different devices, use `hemtkit batch`."
                )
                notices.append(Notice("repeated-bias", message, sweep.label))
    return notices


def _related(results: list[DeviceResult], data: Dataset, notices: list[Notice]) -> Model:
    main, changes = results[0].model, dict[str, object]()
    family = [
        r
        for r in results
        if r.fit
        and r.model.device.width
        and _same_device(*(Conditions(temperature=m.device.temperature) for m in (r.model, main)))
    ]
    if len(family) > 1 and family[0] is results[0]:
        changes["scaling"] = fit_scaling([r.model for r in family], [r.fit for r in family if r.fit])
    if len(results) > 1:
        described = "; ".join(Conditions(**r.model.device.model_dump()).describe() for r in results)
        notices.append(
            Notice(
                "several-devices",
                f"The files hold {len(results)} geometries or temperatures ({described}). The first is "
                "the main model, and the others are its variants.",
            )
        )
    variants = [result.model.model_copy(update={"synthetic": data.synthetic}) for result in results[1:]]
    of_variants = [notice for model in variants for notice in model.warnings if notice.code == "poor-fit"]
    warnings = [*notices, *main.warnings, *of_variants]
    return main.model_copy(
        update={"synthetic": data.synthetic, "variants": variants, "warnings": warnings, **changes}
    )


def extract_dataset(data: Dataset, progress: Progress = silent, **choices: float | str | None) -> Extraction:
    """Return the models of measurements that are already read. `choices` override [fit] in `device.toml`."""
    stated = {name: value for name, value in choices.items() if value is not None}
    if "fmax" in stated and float(stated["fmax"]) <= float(stated.get("fmin", 0)):
        raise InputError("--fmax must be above zero and above --fmin.")
    groups = _devices(data)
    if not any(members.sweeps or members.iv for _, members in groups):
        raise InputError(
            "the files hold no transistor measurement, only dummies, standards or noise. `hemtkit inspect` shows why.",
            data.name,
        )
    dummies = [sweep for sweep in data.sweeps if sweep.role in ("open", "short")]
    pads = {} if dummies else _pad_hints(groups)
    notices = [*data.notices, *_duplicate_notices(groups)]
    notices += [
        Notice("sweep-unused", f"Not used: {s.reasons[-1].removeprefix('other: ')}.", s.label)
        for s in data.sweeps
        if s.role == "other"
    ]
    results = []
    with single_threaded():
        for _, members in groups:
            settings = data.settings[members.records()[0].source]
            settings = settings.model_copy(update={"fit": settings.fit.model_copy(update=stated)})
            results.append(
                extract_device(settings.device.name or data.name, members, dummies, settings, pads, progress)
            )
        model = _related(results, data, notices)
    return Extraction(model, [replace(results[0], model=model), *results[1:]], data)


def extract(
    paths: str | Path | Iterable[str | Path],
    *,
    fmin: float | str | None = None,
    fmax: float | str | None = None,
    drain_law: str | None = None,
    charge_law: str | None = None,
    settings: Settings | None = None,
) -> Model:
    """Return every model that the measurements in some files or folders support.

    `model.warnings` lists all that was changed, assumed or found doubtful.
    """
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    low, high = (None if value is None else parse_quantity(value, "Hz") for value in (fmin, fmax))
    return extract_dataset(
        read_measurements(listed, settings), fmin=low, fmax=high, drain_law=drain_law, charge_law=charge_law
    ).model
