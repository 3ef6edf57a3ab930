"""Newton's method on the nonlinear branches alone, for DC and harmonic balance.

The linear network is reduced once to its transfer Z from branch currents to controls, so the
equations are u = u₀ − Z·w(u). Each step is solved for the branch currents, which are the fewest.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hemtkit.analyses.branches import STABILISER, Response
from hemtkit.analyses.linear import Solver, pair_stamps, with_admittances
from hemtkit.analyses.spectrum import Spectrum
from hemtkit.analyses.system import System
from hemtkit.arrays import Array
from hemtkit.circuit.netlist import public_name
from hemtkit.errors import ConvergenceError

# Real unknowns up to which LU beats GMRES, and up to which LU is the fall-back.
_DIRECT, _DIRECT_AT_MOST = 420, 5000
_MOST_REDUCED_BRANCHES = 48
# Convergence is quadratic, so after a step this small the error is about its square.
_LAST_STEP = 1e-5


class Reduction:
    """The linear network at a set of frequencies, as the nonlinear branches see it. Arrays are (signal, product)."""

    def __init__(
        self,
        system: System,
        frequency: Array,
        entries: tuple[Array, Array, Array] | None = None,
        drives: Array | None = None,
    ) -> None:
        """`drives` has one column for each independent excitation; by default, the circuit's sources."""
        self.system, self.frequency = system, frequency
        self.entries = entries or system.entries(frequency)
        self.drives = system.excitation if drives is None else drives
        self.solver, count = Solver(self.entries, system.size), len(system.branches)
        self.phases = np.exp(-2j * np.pi * system.delays[:, None] * frequency)
        self.transfer: Array | None = None
        if count <= _MOST_REDUCED_BRANCHES:
            self.responses = self.solver.solve(np.hstack([system.injection, self.drives]))
            self.transfer = (system.sensing @ self.responses[:, :, :count]) * self.phases.T[:, :, None]
        else:
            from scipy.sparse import csr_matrix

            self._injection, self._sensing, self._stamps = (
                csr_matrix(system.injection),
                csr_matrix(system.sensing),
                pair_stamps(system),
            )

    def solution(self, levels: Array, w: Array) -> Array:
        """Return all unknowns, by (product, unknown), for source levels and branch currents."""
        if self.transfer is not None:
            return np.asarray((self.responses @ np.concatenate([-w, levels]).T[:, :, None])[:, :, 0])
        return self.solver.solve((self.drives @ levels - self._injection @ w).T[:, :, None])[:, :, 0]

    def controls(self, x: Array) -> Array:
        return np.asarray(
            (self.system.sensing if self.transfer is not None else self._sensing) @ x.T * self.phases
        )

    def apply(self, w: Array, solver: Solver | None = None) -> Array:
        """Return Z·w."""
        if self.transfer is not None:
            return np.asarray((self.transfer @ w.T[:, :, None])[:, :, 0].T)
        return self.controls((solver or self.solver).solve((self._injection @ w).T[:, :, None])[:, :, 0])

    def preconditioner(self, mean: Array, gather: Callable[[Array], Array]) -> Callable[[Array], Array]:
        """Return (1 + D·Z)⁻¹ for the branches' mean admittances D, by (pair, product)."""
        branches = self.system.branches
        if self.transfer is not None:
            loop = gather(mean[:, :, None] * self.transfer.transpose(1, 0, 2)[branches.pair_input]).transpose(
                1, 0, 2
            )
            inverse = np.linalg.inv(np.eye(len(branches)) + loop)
            return lambda w: (inverse @ w.T[:, :, None])[:, :, 0].T
        loaded = Solver(
            with_admittances(self.system, self.entries, self.frequency, mean.T, self._stamps),
            self.system.size,
        )
        return lambda w: w - gather(mean * self.apply(w, loaded)[branches.pair_input])


@dataclass(frozen=True)
class State:
    u: Array
    w: Array
    iterations: int = 0


class Balance:
    def __init__(self, reduction: Reduction, spectrum: Spectrum) -> None:
        self.reduction, self.spectrum, self.branches = reduction, spectrum, reduction.system.branches
        self.jw = 2j * np.pi * reduction.frequency
        self.unknowns = 2 * len(spectrum) * len(self.branches)
        self.direct = reduction.transfer is not None and self.unknowns <= _DIRECT
        self.stabiliser = STABILISER
        self.worst = 0
        # Pairs are listed branch by branch.
        self._owners, self._starts = np.unique(self.branches.pair_branch, return_index=True)

    def _gather(self, by_pair: Array) -> Array:
        total = np.add.reduceat(by_pair, self._starts)
        if len(total) == len(self.branches):
            return total
        padded = np.zeros((len(self.branches), *total.shape[1:]), dtype=total.dtype)
        padded[self._owners] = total
        return padded

    def _to_currents(self, current: Array, charge: Array) -> Array:
        if not self.branches.has_charge:
            return self.spectrum.to_phasors(current)
        both = self.spectrum.to_phasors(np.concatenate([current, charge]))
        return np.asarray(both[: len(current)] + self.jw * both[len(current) :])

    def _evaluate(self, u: Array, open_circuit: Array) -> tuple[Response, Array, Array]:
        response = self.branches.evaluate(self.spectrum.to_time(u), self.stabiliser)
        w = self._to_currents(response.current, response.charge)
        return response, w, u - open_circuit + self.reduction.apply(w)

    def _derivative(self, response: Response, du: Array) -> Array:
        wave = self.spectrum.to_time(du)[self.branches.pair_input]
        return self._to_currents(
            self._gather(response.conductance * wave), self._gather(response.capacitance * wave)
        )

    def _solve_directly(self, response: Response, target: Array) -> Array:
        spectrum, transfer, count, products = (
            self.spectrum,
            self.reduction.transfer,
            len(self.branches),
            len(self.spectrum),
        )
        assert transfer is not None
        pairs = len(response.conductance)
        coefficients = spectrum.coefficients(np.concatenate([response.conductance, response.capacitance]))
        # The conversion matrices: [0] multiplies a phasor, and [1] its conjugate.
        picked = coefficients[:, spectrum.differences_and_sums]
        conversion = (picked[:pairs] + self.jw[:, None] * picked[pairs:]) * (spectrum.scale[:, None] / 2)
        z = transfer.transpose(1, 2, 0)[self.branches.pair_input][:, None]
        plain, mirrored = (
            self._gather(conversion[:, 0, :, None] * z),
            self._gather(conversion[:, 1, :, None] * np.conj(z)),
        )
        # Multiplying by conjugates lays each real 2×2 block out in place, as two complex numbers.
        jacobian = np.empty((count, products, 2, count, products), dtype=complex)
        np.add(np.conj(plain), mirrored, out=jacobian[:, :, 0])
        np.multiply(np.conj(plain) - mirrored, 1j, out=jacobian[:, :, 1])
        matrix = jacobian.view(float).reshape(self.unknowns, self.unknowns)
        matrix.flat[:: self.unknowns + 1] += 1
        return np.asarray(
            np.linalg.solve(matrix, np.ascontiguousarray(target).view(float).ravel())
            .view(complex)
            .reshape(target.shape)
        )

    def _solve_iteratively(self, response: Response, target: Array, tolerance: float) -> Array:
        from scipy.sparse.linalg import LinearOperator, gmres

        mean = (
            response.conductance.mean(axis=1)[:, None] + self.jw * response.capacitance.mean(axis=1)[:, None]
        )
        precondition = self.reduction.preconditioner(mean, self._gather)

        def unpacked(vector: Array) -> Array:
            return precondition(np.ascontiguousarray(vector).view(complex).reshape(target.shape))

        def product(vector: Array) -> Array:
            dw = unpacked(vector)
            return (
                np.ascontiguousarray(dw + self._derivative(response, self.reduction.apply(dw)))
                .view(float)
                .ravel()
            )

        can_fall_back = self.reduction.transfer is not None and self.unknowns <= _DIRECT_AT_MOST
        patience = min(max(self.unknowns // 20, 40), 300) if can_fall_back else 300
        operator = LinearOperator((self.unknowns, self.unknowns), product, dtype=float)
        rhs = np.ascontiguousarray(target).view(float).ravel()
        vector, failed = gmres(
            operator, rhs, rtol=tolerance, restart=patience, maxiter=1 if can_fall_back else 3
        )
        if failed and can_fall_back:
            self.direct = True
            return self._solve_directly(response, target)
        return unpacked(vector)

    def newton(self, u: Array, open_circuit: Array, iterations: int = 40) -> State | None:
        """Return the solution near u, or None if there is no progress towards one."""
        if not len(self.branches.pair_branch):
            return State(open_circuit, self._evaluate(open_circuit, open_circuit)[1])
        with np.errstate(all="ignore"):
            response, w, residual = self._evaluate(u, open_circuit)
            size, crawling = np.linalg.norm(residual), 0
            for iteration in range(1, iterations + 1):
                if not np.isfinite(size):
                    return None
                self.worst = int(np.argmax(np.abs(residual).max(axis=1)))
                target = -self._derivative(response, residual)
                try:
                    dw = (
                        self._solve_directly(response, target)
                        if self.direct
                        else self._solve_iteratively(response, target, float(np.clip(size, 1e-6, 1e-3)))
                    )
                except np.linalg.LinAlgError:
                    return None
                du = -residual - self.reduction.apply(dw)
                if np.abs(du).max() < _LAST_STEP and size < 1e3 * _LAST_STEP:
                    return State(u + du, w + dw, iteration)
                # Backtrack; a junction's exponential can need a very short step.
                for halvings in range(14):
                    trial = self._evaluate(u + du, open_circuit)
                    if (trial_size := np.linalg.norm(trial[2])) < size * (
                        1 - 1e-3 / 2**halvings
                    ) or trial_size < 1e-9:
                        break
                    du = du * (0.5 if trial_size < 100 * size else 0.25)
                else:
                    return None
                crawling = crawling + 1 if trial_size > 0.9 * size else 0
                if crawling > 6:
                    return None
                u, (response, w, residual), size = u + du, trial, trial_size
        return None

    def stepped(self, u: Array, open_circuit: Callable[[float], Array], what: str) -> State:
        """Return the solution at level 1, by stepping up from u, the solution at level 0."""
        level, step, slope, iterations = 0.0, 0.25, 0 * u, 0
        for _ in range(400):
            target = min(level + step, 1.0)
            state = self.newton(u + slope * (target - level), open_circuit(target), 25)
            if state is None:
                step /= 4
                if step < 1e-6:
                    break
                continue
            slope, u, level, iterations = (
                (state.u - u) / (target - level),
                state.u,
                target,
                iterations + state.iterations,
            )
            if level == 1:
                return State(state.u, state.w, iterations)
            step *= 2 if state.iterations < 7 else 1
        control = self.branches.inputs[self.worst]
        owner = next(
            e
            for e, columns in zip(self.branches.elements, self.branches.columns, strict=True)
            if self.worst in columns
        )
        node = control.branch or next((n for n in (control.positive, control.negative) if n != "0"), "0")
        raise ConvergenceError(
            f"{what} did not converge. It reached {level:.1%} of the drive level; the worst node is "
            f"{node}, at {public_name(owner)} ({owner.origin})."
        )
