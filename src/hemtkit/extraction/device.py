"""Every model that the measurements of one device support."""

from dataclasses import dataclass, field, replace

import numpy as np

from hemtkit.devices.model import Model
from hemtkit.devices.schema import Device, Element
from hemtkit.errors import Notice
from hemtkit.extraction import findings
from hemtkit.extraction.dc import DcData, analyse_dc, dispersion_notice, summarise
from hemtkit.extraction.joint import Fit
from hemtkit.extraction.large_signal import fit_large_signal
from hemtkit.extraction.noise_fit import MeasuredNoise, fit_noise
from hemtkit.extraction.preparation import prepare
from hemtkit.extraction.results import model_parts
from hemtkit.extraction.small_signal import Hints, fit_small_signal
from hemtkit.extraction.validation import BandPrediction, predict_upper_band
from hemtkit.formats.folder import Progress
from hemtkit.measurements.elements import SHELL_UNITS
from hemtkit.measurements.records import Measurements, Sweep
from hemtkit.measurements.settings import Settings


@dataclass(frozen=True)
class DeviceResult:
    """A model with the data behind it. `sweeps` are in the fit's plane, in the order of its biases."""

    model: Model
    sweeps: list[Sweep] = field(default_factory=list)
    fit: Fit | None = None
    prediction: BandPrediction | None = None
    noise: dict[int, list[MeasuredNoise]] = field(default_factory=dict)
    dc: DcData | None = None


def _hints(dc: DcData | None, sweeps: list[Sweep], shell: dict[str, tuple[float, float]]) -> Hints:
    if dc is None:
        return Hints(shell)
    channel: dict[str, tuple[float, float]] = {}
    for sweep in sweeps:
        if dc.channel and sweep.role in ("cold", "forward-cold") and sweep.conditions.vgs is not None:
            rc = dc.channel.resistance(sweep.conditions.vgs)
            channel |= {sweep.label: (rc, 0.4 * rc)} if np.isfinite(rc) else {}
    return Hints(shell, channel, (dc.diode.resistance, dc.diode.sigma) if dc.diode else None)


def _with_dc_currents(sweep: Sweep, dc: DcData | None) -> Sweep:
    """Return the sweep with the currents that the I-V data give at its bias."""
    bias = sweep.conditions
    if dc is None or bias.vgs is None or bias.vds is None:
        return sweep
    ids = next((value for value in dc.at(bias.vgs, bias.vds, "current") if np.isfinite(value)), None)
    igs = replace(dc, transfer=dc.gate).at(bias.vgs, bias.vds, "current")[0]
    return replace(
        sweep, conditions=bias.filled_from(replace(bias, ids=ids, igs=igs if np.isfinite(igs) else None))
    )


def _small_signal(
    model: Model,
    data: Measurements,
    dummies: list[Sweep],
    settings: Settings,
    dc: DcData | None,
    pads: dict[str, tuple[float, float]],
    progress: Progress,
) -> DeviceResult:
    prepared = prepare([_with_dc_currents(sweep, dc) for sweep in data.sweeps], dummies, settings)
    sweeps = [sweep.trusted() for sweep in prepared.sweeps]
    given = {name: value for name, value in settings.given.items() if name in SHELL_UNITS}
    progress("Fitting", 0, 4)
    fit, methods = fit_small_signal(
        sweeps, given, settings.fit, bool(prepared.deembedding), _hints(dc, sweeps, pads)
    )
    progress("Fitting", 1, 4)
    prediction = predict_upper_band(fit)
    progress("Fitting", 2, 4)
    fit, noise, noise_notices = fit_noise(fit, data.noise, settings.noise)
    fit, uncertainty = fit.finished()
    progress("Fitting", 3, 4)
    extrinsic, factor, biases = model_parts(fit, uncertainty, given)
    validation = prediction.summary if prediction else None
    notices = [*prepared.notices, *findings.circuit_notices(extrinsic, biases, validation), *noise_notices]
    if not fit.converged:
        notices.append(
            Notice(
                "fit-unsettled",
                "The fit was still creeping along a flat valley when it stopped. Trust the values only within their σ.",
            )
        )
    parts = {
        "deembedding": prepared.deembedding,
        "methods": methods
        + ["pad capacitances extrapolated to zero width"] * bool(pads)
        + ["noise fitted with the S-parameters"] * bool(fit.problem.noise),
        "distributed_gate": settings.fit.distributed_gate,
        "extrinsic": extrinsic,
        "covariance_factor": factor,
        "biases": biases,
        "validation": validation,
        "warnings": notices,
    }
    return DeviceResult(model.model_copy(update=parts), prepared.sweeps, fit, prediction, noise, dc)


def _access_from_dc(dc: DcData, given: dict[str, float]) -> dict[str, Element]:
    """Return a shell for I-V data alone, which cannot tell Rs from Rd."""
    peak_gm = float(np.percentile([curve.slope.max() for curve in dc.transfer] or [0.0], 60))
    limits = [0.5 / peak_gm] if peak_gm > 0 else []
    limits += [0.6 * dc.on_resistance] if dc.on_resistance else []
    total = (
        min([dc.channel.access if dc.channel else np.inf, *limits])
        if dc.on_resistance and dc.on_resistance > 0
        else 0.0
    )
    shell = {
        name: Element(value=share * total, sigma=0.5 * share * total, status="assumed")
        for name, share in (("Rd", 0.55), ("Rs", 0.45))
    }
    return shell | {name: Element(value=value) for name, value in given.items() if name in SHELL_UNITS}


def extract_device(
    name: str,
    data: Measurements,
    dummies: list[Sweep],
    settings: Settings,
    pads: dict[str, tuple[float, float]],
    progress: Progress,
) -> DeviceResult:
    """Return the models of one device: one geometry at one temperature."""
    known = [record.conditions for record in data.records()]
    size = {
        key: next((v for c in known if (v := getattr(c, key)) is not None), None)
        for key in ("width", "fingers", "temperature")
    }
    data.sweeps = [
        replace(
            s, conditions=replace(s.conditions, temperature=s.conditions.temperature or size["temperature"])
        )
        for s in data.sweeps
    ]
    model = Model(name=name, device=Device(**size))
    dc = analyse_dc(data.iv, settings.dc) if data.iv else None
    if data.sweeps:
        result = _small_signal(model, data, dummies, settings, dc, pads, progress)
    else:
        notices = [
            Notice("noise-unused", "Noise data need S-parameters at the same bias.", table.source)
            for table in data.noise
        ]
        shell = _access_from_dc(dc, settings.given) if dc else {}
        notices += findings.circuit_notices(shell, [], None)
        result = DeviceResult(model.model_copy(update={"extrinsic": shell, "warnings": notices}), dc=dc)
    model = result.model
    bipolar = findings.not_a_fet(any(conditions.bipolar for conditions in known), model.biases)
    if dc is not None:
        summary = summarise(dc, model.biases, model.shell.get("Rs", 0.0), model.shell.get("Rd", 0.0))
        # The detectors explain what they find in a FET's terms.
        effects = [] if bipolar else [*dc.notices, dispersion_notice(summary.dispersion)]
        model = model.model_copy(
            update={"dc": summary, "warnings": [*model.warnings, *filter(None, effects)]}
        )
    if dc is not None and dc.table is not None and not bipolar:
        progress("Fitting the large-signal model", 0, 1)
        record, notices = fit_large_signal(
            model, dc.table, data.iv, result.fit.sweeps if result.fit else [], settings.fit
        )
        model = model.model_copy(update={"large_signal": record, "warnings": [*model.warnings, *notices]})
    if bipolar:
        model = model.model_copy(update={"warnings": [bipolar, *model.warnings]})
    return replace(result, model=model)
