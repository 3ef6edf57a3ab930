"""Noise parameters, and their correlation matrices (Hillbrand and Russer 1976; Wedge and Rutledge 1992).

Correlation matrices are one-sided and divided by Boltzmann's constant. In wave form they are in
kelvin, so that a passive network at temperature T has T·(1 − S·Sᴴ).
"""

from dataclasses import dataclass

import numpy as np

from hemtkit.arrays import Array, Numeric
from hemtkit.constants import NOISE_REFERENCE_TEMPERATURE as T0
from hemtkit.constants import Z0
from hemtkit.twoport.algebra import Matrix, impedance_of, reflection
from hemtkit.twoport.gains import available_gain


def temperature_from_figure(figure_db: Numeric) -> Numeric:
    return T0 * (10 ** (np.asarray(figure_db) / 10) - 1)


def figure_from_temperature(temperature: Numeric) -> Numeric:
    return 10 * np.log10(1 + np.asarray(temperature) / T0)


@dataclass(frozen=True)
class NoiseParameters:
    """The four noise parameters of a two-port. Γopt refers to 50 Ω, and Rn is in ohms."""

    frequency: Array
    tmin: Array
    gamma_opt: Array
    rn: Array

    @property
    def nfmin_db(self) -> Array:
        return np.asarray(figure_from_temperature(self.tmin))

    @property
    def zopt(self) -> Array:
        return np.asarray(impedance_of(self.gamma_opt))

    @property
    def n(self) -> Array:
        """Lange's invariant N = Rn·Gopt."""
        return np.asarray(self.rn * np.real(1 / self.zopt))

    @property
    def consistency(self) -> Array:
        """4·N·T0/Tmin: at least 1 for any two-port, and at most 2 for a FET (Pospieszalski)."""
        return np.asarray(4 * self.n * T0 / np.maximum(self.tmin, 1e-30))

    def temperature(self, source_impedance: Numeric = Z0) -> Array:
        """Return the noise temperature from a source of that impedance."""
        y = 1 / np.asarray(source_impedance)
        return np.asarray(self.tmin + T0 * self.rn * abs(y - 1 / self.zopt) ** 2 / y.real)

    def circle(self, temperature: Numeric) -> tuple[Array, Array]:
        """Return the centre and radius of the source reflections that give a noise temperature."""
        ratio = (temperature - self.tmin) * abs(1 + self.gamma_opt) ** 2 * Z0 / (4 * T0 * self.rn)
        radius = np.sqrt(ratio * (ratio + 1 - abs(self.gamma_opt) ** 2)) / (1 + ratio)
        return self.gamma_opt / (1 + ratio), radius

    def behind_line(self, delay: float) -> "NoiseParameters":
        """Return the parameters with a lossless 50 Ω line taken off the input. Tmin and N stay."""
        gamma = self.gamma_opt * np.exp(-4j * np.pi * self.frequency * delay)
        return NoiseParameters(self.frequency, self.tmin, gamma, self.n / np.real(1 / impedance_of(gamma)))

    def select(self, index: Numeric) -> "NoiseParameters":
        return NoiseParameters(self.frequency[index], self.tmin[index], self.gamma_opt[index], self.rn[index])


def congruence(transform: Matrix, correlation: Matrix) -> Matrix:
    return transform @ correlation @ transform.adjoint()


def _wave_to_chain(s: Matrix) -> Matrix:
    """Map the noise waves that leave the ports to a voltage and a current at the input."""
    root, transfer = np.sqrt(Z0), 1 / s.c
    return Matrix(root, -root * (1 + s.a) * transfer, -1 / root, (s.a - 1) * transfer / root)


def parameters_from_waves(frequency: Array, s: Matrix, waves: Matrix) -> NoiseParameters:
    """Return the noise parameters of a two-port from its noise-wave correlation matrix."""
    with np.errstate(all="ignore"):
        chain = congruence(_wave_to_chain(s), waves)
        vv, ii = np.maximum(chain.a.real, 1e-30), np.maximum(chain.d.real, 1e-30 / Z0**2)
        root = np.sqrt(np.maximum(vv * ii - chain.b.imag**2, 0))
        yopt = (root + 1j * chain.b.imag) / vv
        tmin = np.maximum((chain.b.real + root) / 2, 0)
        return NoiseParameters(frequency, tmin, reflection(1 / yopt), vv / (4 * T0))


def waves_from_parameters(noise: NoiseParameters, s: Matrix) -> Matrix:
    """Return the noise-wave correlation matrix of a two-port with known noise parameters."""
    yopt, vv = 1 / noise.zopt, 4 * T0 * noise.rn
    cross = 2 * noise.tmin - vv * np.conj(yopt)
    return congruence(_wave_to_chain(s).inverse(), Matrix(vv, cross, np.conj(cross), vv * abs(yopt) ** 2))


def temperature_from_waves(s: Matrix, waves: Matrix, gamma_source: Numeric = 0.0) -> Array:
    """Return the noise temperature for a source. It is linear in `waves`, so sources add."""
    second = (1 - s.a * gamma_source) / s.c
    power = (
        abs(gamma_source) ** 2 * waves.a
        + abs(second) ** 2 * waves.d
        + 2 * np.real(gamma_source * np.conj(second) * waves.b)
    )
    return np.asarray(np.real(power) / (1 - abs(gamma_source) ** 2))


def cascade_temperature(noise: NoiseParameters, s: Array, source_impedance: Numeric) -> Array:
    """Return Tcas = Tn / (1 − 1/Ga), the noise of an endless chain of such stages; T0 times the
    noise measure M."""
    gain = available_gain(s, reflection(source_impedance))
    return np.asarray(noise.temperature(source_impedance) / (1 - 1 / gain))


def noise_measure(noise: NoiseParameters, s: Array, source_impedance: Numeric) -> Array:
    """Return Haus and Adler's noise measure M for a source."""
    return cascade_temperature(noise, s, source_impedance) / T0


def minimum_cascade_temperature(noise: NoiseParameters, s: Array) -> tuple[Array, Array]:
    """Return Tcas,min and the source impedance that gives it; NaN where there is no gain.

    Tcas is a ratio of two Hermitian forms in (Γs, 1 − S11·Γs), so its minimum is the positive
    eigenvalue of the pencil of the wave correlation matrix and S·Sᴴ − 1 (Haus and Adler).
    """
    m = Matrix.of(s)
    waves, excess = waves_from_parameters(noise, m), (m @ m.adjoint()).plus_identity(-1)
    with np.errstate(all="ignore"):
        quadratic, constant = excess.determinant().real, np.maximum(waves.determinant().real, 0)
        linear = np.real(waves.a * excess.d + waves.d * excess.a - waves.b * excess.c - waves.c * excess.b)
        root = np.sqrt(np.maximum(linear**2 - 4 * quadratic * constant, 0))
        tcas = np.where(linear > 0, 2 * constant / (linear + root), (linear - root) / (2 * quadratic))
        tcas = np.where(tcas > 0, tcas, np.nan)
        pencil = waves - excess * tcas
        first, second = pencil.d, -pencil.b
        return tcas, np.asarray(impedance_of(first / (first * m.a + second * m.c)))
