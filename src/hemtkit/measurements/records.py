"""The measurements that the readers produce and the extraction consumes. All values are in SI."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from hemtkit.arrays import Array, Numeric
from hemtkit.errors import Notice
from hemtkit.quantities import engineering
from hemtkit.twoport.noise import NoiseParameters

Role: TypeAlias = Literal["hot", "pinched-off", "cold", "forward-cold", "open", "short", "other"]
DEVICE_ROLES = ("hot", "pinched-off", "cold", "forward-cold")


@dataclass(frozen=True)
class Conditions:
    """Bias, temperature and geometry of a measurement. What is not known is None."""

    vgs: float | None = None
    vds: float | None = None
    ids: float | None = None
    igs: float | None = None
    temperature: float | None = None
    width: float | None = None
    fingers: int | None = None
    # The terminals were named base and collector.
    bipolar: bool | None = None
    # The body or substrate against the source.
    vbs: float | None = None
    # The quiescent point of a pulsed measurement.
    vgsq: float | None = None
    vdsq: float | None = None
    # Which device the file itself says it is, such as its lot, wafer and chip.
    die: str | None = None

    @staticmethod
    def of(values: Mapping[str, Numeric]) -> "Conditions":
        return Conditions(**values)

    def known(self) -> dict[str, Numeric]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def filled_from(self, other: "Conditions") -> "Conditions":
        return Conditions(**other.known() | self.known())

    def describe(self) -> str:
        units = {"vgs": "V", "vds": "V", "ids": "A", "igs": "A", "temperature": "K", "width": "m"}
        units |= {"vbs": "V", "vgsq": "V", "vdsq": "V"}
        symbols = {"temperature": "T", "width": "W"}
        return ", ".join(
            f"{symbols.get(name, name.capitalize())} {engineering(value, units[name], 4)}"
            for name, value in self.known().items()
            if name in units
        )


@dataclass(frozen=True)
class Sweep:
    """S-parameters at 50 Ω over rising frequency, at one bias. `s` has shape (points, ports, ports)."""

    source: str
    frequency: Array
    s: Array
    conditions: Conditions = Conditions()
    comments: str = ""
    noise: NoiseParameters | None = None
    # Which block of its file this is, counted from 1; None if the file has only one.
    block: int | None = None
    role: Role = "other"
    reasons: tuple[str, ...] = ()
    # True at the points that the fit leaves out.
    wild: Array | None = None
    given: dict[str, float] = field(default_factory=dict)
    # Where in its file it lies, such as "sheet 'Die 2'"; empty if the file holds nothing else.
    part: str = ""
    # The user vouches for it, so it stays even if it disagrees with the other sweeps.
    keep: bool = False

    @property
    def label(self) -> str:
        return self.source if self.block is None else f"{self.source} #{self.block}"

    def select(self, index: Numeric) -> "Sweep":
        wild = None if self.wild is None else self.wild[index]
        return replace(self, frequency=self.frequency[index], s=self.s[index], wild=wild)

    def trusted(self) -> "Sweep":
        """Return the sweep without its wild points and without a point at DC."""
        keep = self.frequency > 0 if self.wild is None else (self.frequency > 0) & ~self.wild
        return self if keep.all() else self.select(keep)


@dataclass(frozen=True)
class IVTable:
    """DC points in the file's order. A gate-diode sweep has `igs` and no `ids`."""

    source: str
    vgs: Array
    vds: Array
    ids: Array | None
    igs: Array | None = None
    gm: Array | None = None
    conditions: Conditions = Conditions()
    comments: str = ""
    # The source's current limit at the drain, where the file states it.
    compliance: float | None = None
    # Where in its file it lies, such as "sheet 'Die 2'"; empty if the file holds nothing else.
    part: str = ""

    @property
    def label(self) -> str:
        return f"{self.source}, {self.part}" if self.part else self.source

    def select(self, index: Numeric) -> "IVTable":
        columns = {name: getattr(self, name) for name in ("vgs", "vds", "ids", "igs", "gm")}
        chosen: dict[str, Numeric] = {name: None if c is None else c[index] for name, c in columns.items()}
        return replace(self, **chosen)


@dataclass(frozen=True)
class NoiseTable:
    """Noise from a 50 Ω source at one bias: temperatures in kelvin, or raw linear Y-factors."""

    source: str
    frequency: Array
    temperature: Array | None = None
    sigma: Array | None = None
    y_factor: Array | None = None
    enr_db: Array | None = None
    conditions: Conditions = Conditions()
    comments: str = ""


@dataclass
class Measurements:
    """The contents of one file, or of many."""

    sweeps: list[Sweep] = field(default_factory=list)
    iv: list[IVTable] = field(default_factory=list)
    noise: list[NoiseTable] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    def extend(self, other: "Measurements") -> None:
        self.sweeps += other.sweeps
        self.iv += other.iv
        self.noise += other.noise
        self.notices += other.notices

    def records(self) -> list[Sweep | IVTable | NoiseTable]:
        return [*self.sweeps, *self.iv, *self.noise]


def join_tables(tables: list[IVTable]) -> IVTable:
    """Return several I-V tables as one. A column that only some have is NaN in the others."""

    def joined(name: str) -> Array | None:
        columns = [getattr(table, name) for table in tables]
        if all(column is None for column in columns):
            return None
        pairs = zip(tables, columns, strict=True)
        return np.concatenate([np.full(len(t.vgs), np.nan) if c is None else c for t, c in pairs])

    return replace(
        tables[0],
        source=", ".join(dict.fromkeys(table.source for table in tables)),
        vgs=np.concatenate([table.vgs for table in tables]),
        vds=np.concatenate([table.vds for table in tables]),
        ids=joined("ids"),
        igs=joined("igs"),
        gm=joined("gm"),
    )
