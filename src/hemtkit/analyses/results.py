"""What an analysis returns."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from hemtkit.arrays import Array
from hemtkit.errors import Notice

CONVENTION = (
    "Phasors are one-sided peak amplitudes with a cosine reference. A source's current flows into its "
    "positive node."
)


def plain(value: Any) -> Any:
    """Return a value as JSON types: a complex one as {"re", "im"}, and one that is not finite as None."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, str | bool | int) or value is None:
        return value
    array = np.asarray(value)
    if np.iscomplexobj(array):
        return {"re": plain(array.real), "im": plain(array.imag)}
    return array.tolist() if np.isfinite(array).all() else np.where(np.isfinite(array), array, None).tolist()  # type: ignore[call-overload]


@dataclass
class Result:
    """`signals` run along `axis`, whose name is `axis_name`: "frequency", "time" or a swept source."""

    type: str
    axis_name: str
    axis: Array
    signals: dict[str, Array]
    derived: dict[str, Any] = field(default_factory=dict)
    step: dict[str, float] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    # One period in time, for steady states: "time" and each FET's load line.
    waveforms: dict[str, Array] = field(default_factory=dict)

    @property
    def frequency(self) -> Array:
        return self.axis

    def __getitem__(self, name: str) -> Array:
        return self.signals[name.lower()]

    def at(self, name: str, frequency: float) -> complex:
        """Return a signal's phasor at one frequency; zero if that is no product of the tones."""
        index = np.flatnonzero(np.abs(self.axis - frequency) <= 1e-9 * abs(frequency) + 1e-3)
        return complex(self[name][index[0]]) if len(index) else 0j

    def to_dict(self) -> dict[str, Any]:
        head = {
            "type": self.type,
            **({"step": self.step} if self.step else {}),
            **({self.axis_name: self.axis} if self.axis_name else {}),
        }
        return dict(plain(head | {"signals": self.signals, "derived": self.derived}))


@dataclass
class Simulation:
    """The results of a deck, one for each analysis and step."""

    title: str
    analyses: list[Result]
    warnings: list[Notice]
    # Figures that need a whole sweep, such as P1dB.
    derived: dict[str, Any] = field(default_factory=dict)

    def __getitem__(self, key: int | str) -> Result:
        """Return a result by its position, or the first of a type such as "hb"."""
        return (
            self.analyses[key] if isinstance(key, int) else {r.type: r for r in reversed(self.analyses)}[key]
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "convention": CONVENTION,
            "analyses": [result.to_dict() for result in self.analyses],
            "derived": plain(self.derived),
            "warnings": [asdict(notice) for notice in self.warnings],
        }
