"""One line of the validation table."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent
MEASURED = Path(os.environ.get("HEMTKIT_MEASURED", ROOT.parent / "shared" / "measured"))


@dataclass(frozen=True)
class Check:
    name: str
    found: str
    wanted: str
    # None if it could not be run here.
    passed: bool | None


def at_most(name, value, limit, unit="%"):
    return Check(name, f"{value:.3g} {unit}".strip(), f"≤ {limit:.3g} {unit}".strip(), bool(value <= limit))


def near(name, value, target, unit, share=0.1):
    passed = abs(value / target - 1) <= share
    return Check(name, f"{value:.4g} {unit}", f"{target:g} {unit} ± {share:.0%}", bool(passed))


def percent_off(modelled, measured):
    return 100 * np.linalg.norm(modelled - measured) / np.linalg.norm(measured)


def codes_of(model):
    return {notice.code for notice in model.warnings}
