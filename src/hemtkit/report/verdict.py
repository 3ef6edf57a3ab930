"""The few sentences and figures that sum up an extraction."""

import numpy as np

from hemtkit.devices.model import Model
from hemtkit.devices.schema import BiasPoint
from hemtkit.extraction.findings import POOR_FIT_PERCENT
from hemtkit.quantities import engineering
from hemtkit.report.page import Tone

_GOOD_FIT_PERCENT = 2.0


def main_bias(model: Model) -> BiasPoint:
    """Return the bias that stands for the device: the one with the highest fT."""
    return max(
        model.biases, key=lambda bias: (bias.role == "hot", "Tdrain" in bias.intrinsic, bias.ft or 0.0)
    )


def verdict(model: Model) -> tuple[str, Tone]:
    if not model.biases:
        record = model.large_signal
        law = "spline" if record and record.correction else record and record.drain_law
        errors = [score.error_percent for score in record.drain_ranking if score.law == law] if record else []
        fit = (
            f"The {law} drain law is within {errors[0]:.2f} % of the I-V points that it did not see. "
            if errors
            else ""
        )
        poor = any(notice.code == "poor-fit" for notice in model.warnings)
        return f"{fit}Add S-parameters for the equivalent circuit.", "poor" if poor else "plain"
    return _circuit_verdict(model)


def _circuit_verdict(model: Model) -> tuple[str, Tone]:
    errors = np.array([bias.error_percent or 0.0 for bias in model.biases])
    poor = int(np.sum(errors > POOR_FIT_PERCENT))
    tone: Tone = "poor" if poor else "good" if errors.max() <= _GOOD_FIT_PERCENT else "fair"
    spread = (
        f" on average over {len(errors)} sweeps, and {errors.max():.2f} % at worst" if len(errors) > 1 else ""
    )
    text = (
        f"{tone.capitalize()} fit: the circuit is within {errors.mean():.2f} % of the S-parameters{spread}."
    )
    if poor:
        text += f" Do not rely on the values of the {poor} sweep(s) over {POOR_FIT_PERCENT:g} %."
    if any(notice.code == "not-a-fet" for notice in model.warnings):
        return f"This does not look like a FET, so use only fT and fmax. {text}", "poor"
    elements = model.extrinsic | main_bias(model).intrinsic
    assumed = [name for name, element in elements.items() if element.status == "assumed"]
    if assumed:
        return (
            f"{text} {len(assumed)} of {len(elements)} elements are assumed, since the data do not determine them.",
            tone,
        )
    return f"{text} No element had to be assumed.", tone


def key_figures(model: Model) -> list[tuple[str, str]]:
    facts = []
    if model.biases and (bias := main_bias(model)).role == "hot":
        rough = " (k < 1, so rough)" * (bias.fmax_gain == "MSG")
        facts += [
            (f"gm at {bias.describe()}", engineering(bias.intrinsic["gm"].value, "S")),
            ("fT", engineering(bias.ft, "Hz")),
            (f"fmax by {bias.fmax_gain}{rough}", engineering(bias.fmax, "Hz")),
            ("fmax by U", engineering(bias.fmax_u, "Hz")),
        ]
        if "Tdrain" in bias.intrinsic:
            facts.append(("Tdrain", engineering(bias.intrinsic["Tdrain"].value, "K")))
    if model.validation:
        facts.append(("Upper band, predicted from lower", f"{model.validation.upper_error_percent:.2f} %"))
    if model.dc and model.dc.threshold is not None:
        facts += [
            ("Threshold", engineering(model.dc.threshold, "V")),
            ("Peak DC gm", engineering(model.dc.peak_gm, "S")),
        ]
    return facts
