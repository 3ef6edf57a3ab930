"""The nonlinear branches of a circuit, evaluated together on waveforms."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hemtkit.arrays import Array
from hemtkit.circuit.elements import Control, Nonlinear
from hemtkit.symbolic.expression import ZERO, Expr, derivative, variables_of
from hemtkit.symbolic.program import Program

# Each branch lends this conductance to the linear network, which is then solvable by itself.
STABILISER = 0.01


@lru_cache(maxsize=512)
def _with_slopes(current: Expr, charge: Expr, keys: tuple[str, ...]) -> tuple[Program, tuple[int, ...]]:
    """Return the program for i, q and their derivatives, and the controls that those depend on."""
    used = set(variables_of(current, charge))
    active = tuple(k for k, key in enumerate(keys) if key in used)
    slopes = [derivative(expression, keys[k]) for expression in (current, charge) for k in active]
    return Program([current, charge, *slopes], keys), active


@lru_cache(maxsize=512)
def _noise_program(noise: Expr, keys: tuple[str, ...]) -> Program:
    return Program([noise], keys)


@dataclass(frozen=True)
class _Alike:
    """Branches with the same expressions. `inputs` and `pairs` have one row a control."""

    program: Program
    branches: Array
    inputs: Array
    pairs: Array


@dataclass(frozen=True)
class Response:
    """Current and charge by (branch, sample), and their derivatives by (pair, sample)."""

    current: Array
    charge: Array
    conductance: Array
    capacitance: Array


class Branches:
    """A pair is a branch with one of the controls that it depends on."""

    def __init__(self, elements: list[Nonlinear], stabilised: list[bool]) -> None:
        self.elements = elements
        inputs: dict[Control, int] = {}
        pairs: dict[tuple[int, int], int] = {}
        alike: dict[Program, list[tuple[int, list[int], list[int]]]] = {}
        self.columns: list[list[int]] = []
        own = []
        for index, element in enumerate(elements):
            program, active = _with_slopes(
                element.current, element.charge, tuple(key for key, _ in element.controls)
            )
            columns = [inputs.setdefault(control, len(inputs)) for _, control in element.controls]
            self.columns.append(columns)
            # Two controls of one branch can be the same voltage, so each gets a pair of its own.
            slots = [len(pairs) + k for k in range(len(active))]
            pairs |= {(index, -1 - k): columns[k] for k in active}
            alike.setdefault(program, []).append((index, columns, slots))
            if stabilised[index]:
                column = inputs.setdefault(Control(element.nodes[0], element.nodes[1]), len(inputs))
                slot = next(
                    (s for s, k in zip(slots, active, strict=True) if columns[k] == column), len(pairs)
                )
                if slot == len(pairs):
                    pairs[index, 0] = column
                own.append((index, column, slot))
        self.inputs = list(inputs)
        self.pair_branch = np.array([branch for branch, _ in pairs], dtype=int)
        self.pair_input = np.array(list(pairs.values()), dtype=int)
        self.stabilised = np.array(own, dtype=int).reshape(-1, 3).T
        self._groups = [
            _Alike(program, *(np.array(column, dtype=int).T for column in zip(*members, strict=True)))
            for program, members in alike.items()
        ]
        self.has_charge = any(element.charge is not ZERO for element in elements)

    def __len__(self) -> int:
        return len(self.elements)

    def evaluate(self, u: Array, stabiliser: float = STABILISER) -> Response:
        """Return the response to the controls' waveforms, less what the stabilisers carry."""
        current, charge = np.zeros((2, len(self), u.shape[1]))
        conductance, capacitance = np.zeros((2, len(self.pair_branch), u.shape[1]))
        for group in self._groups:
            out, count = group.program(*u[group.inputs]), len(group.pairs)
            out = out if len(group.inputs) else out[:, None, None]
            current[group.branches], charge[group.branches] = out[0], out[1]
            conductance[group.pairs], capacitance[group.pairs] = out[2 : 2 + count], out[2 + count :]
        branches, columns, slots = self.stabilised
        current[branches] -= stabiliser * u[columns]
        conductance[slots] -= stabiliser
        return Response(current, charge, conductance, capacitance)

    def noise(self, u: Array) -> dict[int, Array]:
        """Return each noisy branch's density over 4k along the waveforms."""
        return {
            index: np.broadcast_to(
                _noise_program(element.noise, tuple(key for key, _ in element.controls))(
                    *u[self.columns[index]]
                )[0],
                u.shape[1:],
            )
            for index, element in enumerate(self.elements)
            if element.noise is not ZERO
        }
