"""hemtkit: from microwave FET measurements to verified models and circuits.

model = hemtkit.extract("measurements/")
network = model.at(vgs=-0.2, vds=1.5).network(frequency)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names load on first use, so that the command line starts at once.
_HOMES = {
    "ConvergenceError": "errors",
    "InputError": "errors",
    "Model": "devices.model",
    "ModelWarning": "errors",
    "extract": "extraction.pipeline",
    "load": "devices.model",
    "lowest_noise": "devices.prediction",
    "predict": "devices.prediction",
    "read_file": "formats.detect",
    "read_measurements": "formats.folder",
    "simulate": "analyses.simulation",
}
__all__ = [
    "ConvergenceError", "InputError", "Model", "ModelWarning", "extract", "load", "lowest_noise", "predict",
    "read_file", "read_measurements", "simulate",
]  # fmt: skip

if TYPE_CHECKING:
    from hemtkit.analyses.simulation import simulate
    from hemtkit.devices.model import Model, load
    from hemtkit.devices.prediction import lowest_noise, predict
    from hemtkit.errors import ConvergenceError, InputError, ModelWarning
    from hemtkit.extraction.pipeline import extract
    from hemtkit.formats.detect import read_file
    from hemtkit.formats.folder import read_measurements


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hemtkit' has no attribute {name!r}")
    return getattr(import_module(f"hemtkit.{_HOMES[name]}"), name)
