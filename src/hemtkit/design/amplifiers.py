"""Single-stage small-signal amplifiers: low-noise, maximum-gain and feedback."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hemtkit.analyses.results import Simulation
from hemtkit.arrays import Array
from hemtkit.constants import Z0
from hemtkit.design.bench import Bench, vswr
from hemtkit.design.device import inherited, linear_device
from hemtkit.design.ladder import Ladder, Values, bias_parts, series, shunt, used
from hemtkit.design.matching import l_sections, match
from hemtkit.design.optimiser import excess, optimise
from hemtkit.design.result import Check, Design, Reading
from hemtkit.design.spec import Spec
from hemtkit.design.stage import Stage, StageModel
from hemtkit.devices.model import Model
from hemtkit.errors import InputError
from hemtkit.twoport import gains
from hemtkit.twoport.algebra import impedance_of

# S and the noise figure in the band, by (trial, frequency), to residuals.
Goal = Callable[[Array, Array], list[Array]]
Candidate = tuple[Stage, dict[str, float]]


def gain_db(s: Array) -> Array:
    return np.asarray(20 * np.log10(np.abs(s[..., 1, 0])))


@dataclass
class _Task:
    kind: str
    device: Model
    spec: Spec

    def __post_init__(self) -> None:
        self.point, (low, high) = self.device.at(), self.spec.band
        self.band, self.centre = np.unique(np.linspace(low, high, 9)), self.spec.centre
        self.omega, self.loss = 2 * np.pi * self.centre, (self.spec.q, self.centre) if self.spec.q else None
        # Stability is enforced from far below the band to well above the data.
        self.span = (low / 100, 2 * max(high, self.point.band[1] if self.point.band else high))
        self.s = self.point.s(self.band)

    def side(self, tag: str, target: complex, damped: bool) -> Iterator[tuple[Ladder, dict[str, float]]]:
        """Yield ladders that show the device `target`, with a DC block and a bias feed that damps low frequencies."""
        if self.spec.lines:
            found = match(Z0, np.conj(target), (self.centre,) * 2, lines=True, tag=tag)
            options = [(found.ladder, found.values)]
        else:
            options = list(l_sections(Z0, np.conj(target), self.centre, tag))
        for ladder, values in options:
            arms = [series(f"c{tag}_block"), *ladder.arms]
            if not all(arm.passes_dc == arm.series for arm in ladder.arms if not arm.series):
                arms = [*ladder.arms, series(f"c{tag}_block")]
            if self.band[-1] > 1.2 * self.band[0] and not self.spec.lines:
                arms += [shunt(f"c{tag}3"), series(f"l{tag}4")]
            # The tank keeps the resistor out of the circuit near the centre frequency.
            arms.append(shunt(f"r{tag}_feed", tank=(f"l{tag}_feed", f"c{tag}_feed")))
            arms += [series(f"r{tag}_series")] if damped else []
            start = values | {
                f"c{tag}_block": 10 / (Z0 * self.omega),
                f"c{tag}3": 0.05 / (Z0 * self.omega),
                f"l{tag}4": 0.1 * Z0 / self.omega,
                f"r{tag}_series": 10.0,
                f"r{tag}_feed": 50.0,
                f"l{tag}_feed": 3 * Z0 / self.omega,
                f"c{tag}_feed": 1 / (3 * Z0 * self.omega),
            }
            yield Ladder(tuple(arms), self.loss), start

    def best(self, candidates: list[Candidate], goal: Goal, with_noise: bool = False) -> Candidate:
        """Return the candidate that meets the goal best while it is stable at all frequencies."""

        def solve(
            stage: Stage, start: dict[str, float], checked: Array, weight: float, evaluations: int
        ) -> tuple[float, Candidate]:
            model, count = StageModel(self.point, np.concatenate([self.band, checked])), len(self.band)
            # μ cannot exceed 1 by much where a port reflects everything, as it does far from the band.
            margin = 1 + 0.02 * np.exp(-2 * np.log(checked / self.centre) ** 2) + 2e-5

            def residuals(values: Values) -> Array:
                s, nf = model.response(stage, values, with_noise)
                with np.errstate(all="ignore"):
                    k = gains.rollett_k(s[..., count:, :, :])
                unstable = excess(margin, gains.stability_mu(s[..., count:, :, :])) * (
                    k < 1.2
                ) + 0.1 * np.tanh(excess(1.03, k))
                return np.concatenate(
                    [*goal(s[..., :count, :, :], nf[..., :count]), weight * unstable], axis=-1
                )

            found = optimise(
                residuals,
                used(start, list(stage.ladders.values())),
                batched=True,
                evaluations=evaluations,
                reach=300,
            )
            return found.cost, (stage, found.values)

        coarse = np.union1d(
            np.geomspace(*self.span, 36), np.linspace(0.5 * self.band[0], 1.5 * self.band[-1], 9)
        )
        ranked = sorted(
            (solve(*candidate, coarse, 5.0, 30) for candidate in candidates), key=lambda pair: pair[0]
        )
        fine, finer = np.geomspace(*self.span, 240), np.geomspace(*self.span, 900)
        stage, values = min(
            (solve(*candidate, fine, 30.0, 100) for _, candidate in ranked[:3]), key=lambda pair: pair[0]
        )[1]
        # A penalty leaves a little of what it punishes, and stability is not for trade.
        for weight in (200.0, 1500.0, 1e4):
            if gains.stability_mu(StageModel(self.point, finer).response(stage, values, False)[0]).min() > 1:
                break
            stage, values = solve(stage, values, finer, weight, 60)[1]
        return stage, values

    def finish(
        self, stage: Stage, values: dict[str, float], checks: list[Check], figures: dict[str, float]
    ) -> Design:
        low, high = self.spec.band
        analyses = [
            f".sp lin {21 if high > low else 1} {low:.9g} {high:.9g}",
            f".sp lin 101 {0.5 * low:.9g} {1.5 * high:.9g}",
            f".sp dec 80 {self.span[0]:.9g} {self.span[1]:.9g}",
        ]
        has_noise = self.point.has_noise

        def read(simulation: Simulation) -> Reading:
            inside, near, wide = simulation.analyses
            gain, middle = inside.derived["gain_db"], len(inside.axis) // 2
            found = {
                "gain_db": gain.min(),
                "gain_ripple_db": np.ptp(gain),
                "input_vswr": vswr(inside["s_1_1"]).max(),
                "output_vswr": vswr(inside["s_2_2"]).max(),
            }
            found["least_mu"] = min(result.derived["mu"].min() for result in simulation.analyses)
            curves = {
                "Gain (dB)": (near.axis, near.derived["gain_db"]),
                "μ": (wide.axis, np.minimum(wide.derived["mu"], 3)),
            }
            curves |= {
                f"{name} (dB)": (near.axis, 20 * np.log10(np.abs(near[key])))
                for name, key in (("S11", "s_1_1"), ("S22", "s_2_2"))
            }
            if has_noise:
                found |= {
                    "noise_figure_db": inside.derived["nf_db"].max(),
                    "midband_noise_figure_db": inside.derived["nf_db"][middle],
                }
                curves["Noise figure (dB)"] = (
                    (inside.axis, inside.derived["nf_db"])
                    if high > low
                    else (near.axis[40:61], near.derived["nf_db"][40:61])
                )
            return Reading(found, curves)

        most = float(gains.decibels(gains.maximum_gain(self.s)).min())
        checks = [
            Check("least_mu", 1.0, True, "The amplifier may oscillate with some terminations."),
            *checks,
        ]
        if self.spec.gain_db is not None:
            why = (
                f"The device's MAG or MSG is {most:.3g} dB at the top of the band; use two stages."
                if self.spec.gain_db > most
                else "Stability and match cost the rest."
            )
            checks.append(Check("gain_db", self.spec.gain_db, True, why))
        checks += [
            Check(f"{port}_vswr", self.spec.vswr, False) for port in ("input", "output") if self.spec.vswr
        ]
        bias = {
            name: value
            for name in ("vgs", "vds", "ids")
            if (value := getattr(self.point.conditions, name)) is not None
        }
        notes = [
            f"* Small-signal model at {self.point.conditions.describe() or 'its one bias'}. Supply the "
            "bias at the grounded end of each feed."
        ]
        bench = Bench(
            f"{self.kind} with {self.device.name}", self.device, notes + stage.cards(), analyses, values, {}
        )
        return Design(
            self.kind,
            bench,
            read,
            "fet",
            stage.ladders,
            checks,
            figures=figures | bias | {"device_max_gain_db": most},
            warnings=inherited(self.device, high),
        )

    def limits(self, s: Array) -> list[Array]:
        """Return the residuals of the gain and match that the user asked for."""
        spec = self.spec
        wanted = (
            []
            if spec.gain_db is None
            else [
                excess(min(spec.gain_db + 0.05, gains.decibels(gains.maximum_gain(self.s)).min()), gain_db(s))
            ]
        )
        return wanted + (
            [5 * excess(np.abs(s[..., k, k]), 0.97 * (spec.vswr - 1) / (spec.vswr + 1)) for k in (0, 1)]
            if spec.vswr
            else []
        )

    def pairs(
        self, source: complex, load: complex, damped: bool
    ) -> list[tuple[Ladder, Ladder, dict[str, float]]]:
        return [
            (a, b, first | second)
            for a, first in self.side("i", source, False)
            for b, second in self.side("o", load, damped)
        ]


def _ripple(s: Array) -> Array:
    return np.asarray(gain_db(s) - gain_db(s).mean(axis=-1, keepdims=True))


def _passive(gamma: complex) -> complex:
    return complex(impedance_of(gamma * min(1, 0.9 / max(abs(gamma), 1e-9))))


def lna(model: Model, spec: Spec) -> Design:
    """Return a noise-matched stage with source degeneration, stable at all frequencies."""
    task = _Task("lna", linear_device(model, spec, spec.centre, for_noise=True), spec)
    noise, middle = task.point.noise(task.band), len(task.band) // 2
    # In the cold, noise figures are tiny, so the excess counts against the device's own.
    weight = np.where(np.arange(len(task.band)) == middle, 2.0, 1.0) / np.clip(
        noise.nfmin_db[middle], 0.02, 0.25
    )

    def goal(s: Array, nf: Array) -> list[Array]:
        limit = (
            []
            if spec.noise_figure_db is None
            else [10 * excess(nf, max(0.97 * spec.noise_figure_db, noise.nfmin_db.max()))]
        )
        modest = excess(gains.decibels(gains.maximum_gain(task.s)).min() - 5, gain_db(s))
        return [
            weight * (nf - noise.nfmin_db),
            0.2 * _ripple(s),
            0.3 * modest,
            2 * excess(np.abs(s[..., 1, 1]), 0.3),
            0.7 * excess(np.abs(s[..., 0, 0]), 0.4),
            *limit,
            *task.limits(s),
        ]

    gamma = complex(noise.gamma_opt[middle])
    load = np.conj(gains.output_reflection(task.s[middle], gamma))
    degeneration = Ladder((series("lsource"),), task.loss)
    candidates = [
        (Stage(a, b, degeneration), values | {"lsource": 3 / task.omega})
        for a, b, values in task.pairs(_passive(gamma), _passive(load), True)
    ]
    checks = (
        []
        if spec.noise_figure_db is None
        else [
            Check(
                "noise_figure_db",
                spec.noise_figure_db,
                False,
                f"The device's own Fmin reaches {noise.nfmin_db.max():.3g} dB in the band.",
            )
        ]
    )
    return task.finish(
        *task.best(candidates, goal, with_noise=True), checks, {"device_nfmin_db": noise.nfmin_db[middle]}
    )


def max_gain_amplifier(model: Model, spec: Spec) -> Design:
    """Return a conjugately matched stage. Where k < 1, it is damped just enough to be stable."""
    task = _Task("max-gain-amplifier", linear_device(model, spec, spec.centre), spec)
    middle, most = task.s[len(task.band) // 2], gains.decibels(gains.maximum_gain(task.s)).min()
    stable = gains.stability_mu(middle) > 1
    source, load = gains.conjugate_match(middle) if stable else (np.conj(middle[0, 0]), np.conj(middle[1, 1]))

    def goal(s: Array, nf: Array) -> list[Array]:
        return [
            2 * (gain_db(s) - min(most, spec.gain_db + 0.1 if spec.gain_db else most)),
            np.abs(s[..., 0, 0]),
            np.abs(s[..., 1, 1]),
            *task.limits(s),
        ]

    ends = [complex(impedance_of(gamma)) if stable else _passive(gamma) for gamma in (source, load)]
    return task.finish(
        *task.best(
            [(Stage(a, b), values) for a, b, values in task.pairs(ends[0], ends[1], not stable)], goal
        ),
        []
        if spec.vswr
        else [
            Check(f"{port}_vswr", 3.0, False, "Staying stable costs the match.")
            for port in ("input", "output")
        ],
        {},
    )


def feedback_amplifier(model: Model, spec: Spec) -> Design:
    """Return a broadband stage with resistive feedback from drain to gate, and peaking inductors."""
    if spec.lines:
        raise InputError("a feedback amplifier is designed with lumped parts only.")
    task = _Task("feedback-amplifier", linear_device(model, spec, spec.centre), spec)
    top, gm = 2 * np.pi * spec.band[1], task.point.values["gm"]
    sides = [
        Ladder((series(f"c{t}_block"), shunt(f"l{t}_feed"), shunt(f"c{t}1"), series(f"l{t}2")), task.loss)
        for t in "io"
    ]
    stage = Stage(
        sides[0],
        sides[1].joined(series("ro_series")),
        feedback=Ladder((series("rf", "lf", "cf_block"),), task.loss),
    )
    start = (
        bias_parts("i", 4 * spec.band[0])
        | bias_parts("o", 4 * spec.band[0])
        | {"rf": max(Z0**2 * gm, 100.0), "lf": Z0 / top, "ro_series": 3.0}
    )
    start |= {
        "cf_block": start["ci_block"],
        **{f"c{t}1": 0.2 / (Z0 * top) for t in "io"},
        **{f"l{t}2": 0.4 * Z0 / top for t in "io"},
    }

    def goal(s: Array, nf: Array) -> list[Array]:
        aim = spec.gain_db + 0.3 if spec.gain_db else 20 * np.log10(max(gm * Z0, 2))
        return [
            _ripple(s),
            0.15 * (gain_db(s) - aim),
            *(5 * excess(np.abs(s[..., k, k]), 0.28) for k in (0, 1)),
            *task.limits(s),
        ]

    damped = replace(stage, input=sides[0].joined(series("ri_series")))
    candidates = [
        (own, start | {"rf": start["rf"] * ratio, "ri_series": 3.0})
        for own in (stage, damped)
        for ratio in (1, 2)
    ]
    return task.finish(*task.best(candidates, goal), [], {})
