"""Batched 2×2 matrices and the conversions between network parameters."""

from dataclasses import dataclass

import numpy as np

from hemtkit.arrays import Array, Numeric, rms
from hemtkit.constants import Z0


@dataclass(frozen=True, slots=True)
class Matrix:
    """[[a, b], [c, d]] with one array an entry: far faster than a stack of 2×2 arrays."""

    a: Numeric
    b: Numeric
    c: Numeric
    d: Numeric

    @staticmethod
    def of(stack: Array) -> "Matrix":
        return Matrix(stack[..., 0, 0], stack[..., 0, 1], stack[..., 1, 0], stack[..., 1, 1])

    def stack(self) -> Array:
        entries = np.broadcast_arrays(self.a, self.b, self.c, self.d)
        return np.stack(entries, axis=-1).reshape(*entries[0].shape, 2, 2)

    def __add__(self, other: "Matrix") -> "Matrix":
        return Matrix(self.a + other.a, self.b + other.b, self.c + other.c, self.d + other.d)

    def __sub__(self, other: "Matrix") -> "Matrix":
        return Matrix(self.a - other.a, self.b - other.b, self.c - other.c, self.d - other.d)

    def __mul__(self, factor: Numeric) -> "Matrix":
        return Matrix(self.a * factor, self.b * factor, self.c * factor, self.d * factor)

    def __matmul__(self, other: "Matrix") -> "Matrix":
        return Matrix(
            self.a * other.a + self.b * other.c,
            self.a * other.b + self.b * other.d,
            self.c * other.a + self.d * other.c,
            self.c * other.b + self.d * other.d,
        )

    def plus_identity(self, factor: float = 1.0) -> "Matrix":
        return Matrix(self.a + factor, self.b, self.c, self.d + factor)

    def determinant(self) -> Numeric:
        return self.a * self.d - self.b * self.c

    def inverse(self) -> "Matrix":
        scale = 1 / self.determinant()
        negative = -scale
        return Matrix(self.d * scale, self.b * negative, self.c * negative, self.a * scale)

    def adjoint(self) -> "Matrix":
        return Matrix(np.conj(self.a), np.conj(self.c), np.conj(self.b), np.conj(self.d))


def inverse(stack: Array) -> Array:
    with np.errstate(all="ignore"):
        return Matrix.of(stack).inverse().stack()


def cayley(matrix: Matrix) -> Matrix:
    """Return (1 − M)(1 + M)⁻¹, which maps S to normalised Y and back."""
    with np.errstate(all="ignore"):
        return (matrix.plus_identity().inverse() * 2).plus_identity(-1)


def s_to_y(s: Array) -> Array:
    return (cayley(Matrix.of(s)) * (1 / Z0)).stack()


def y_to_s(y: Array) -> Array:
    return cayley(Matrix.of(y) * Z0).stack()


def s_to_z(s: Array) -> Array:
    return (cayley(Matrix.of(-s)) * Z0).stack()


def swap_ports(matrices: Array) -> Array:
    return matrices[..., ::-1, ::-1]


def reflection(impedance: Numeric, reference: float = Z0) -> Numeric:
    return (impedance - reference) / (impedance + reference)


def impedance_of(gamma: Numeric, reference: float = Z0) -> Numeric:
    return reference * (1 + gamma) / (1 - gamma)


def to_scattering(values: Array, kind: str, reference: Array) -> Array:
    """Return S at 50 Ω from n-port S, Y or Z parameters, or two-port G or H parameters.

    `reference` holds each port's resistance and matters for S alone; the others are in SI.
    The port voltages and currents are formed directly, so a thru or a short converts too.
    """
    identity = np.broadcast_to(np.eye(values.shape[-1]), values.shape)
    if kind == "S":
        if np.all(reference == Z0):
            return values
        root = np.sqrt(reference)[:, None]
        voltage, current = root * (identity + values), (identity - values) / root
    else:
        current_driven = {"Z": [True], "Y": [False], "H": [True, False], "G": [False, True]}[kind]
        rows = np.array(current_driven)[:, None]
        voltage, current = np.where(rows, values, identity), np.where(rows, identity, values)
    return np.asarray((voltage - Z0 * current) @ np.linalg.inv(voltage + Z0 * current))


def fit_error_percent(model: Array, measured: Array) -> float:
    """Return the mean over the four S-parameters of rms(model − measured) / rms(measured)."""
    return float(100 * np.mean(rms(model - measured, axis=0) / np.maximum(rms(measured, axis=0), 1e-12)))


def interpolate(frequency: Array, known_frequency: Array, values: Array) -> Array:
    """Return `values` on another grid, linear in the real and imaginary parts; the ends are held."""
    columns = values.reshape(len(known_frequency), -1).T
    resampled = np.stack([np.interp(frequency, known_frequency, column) for column in columns], axis=-1)
    return resampled.reshape(len(frequency), *values.shape[1:])
