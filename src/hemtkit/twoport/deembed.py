"""Removal of pads, leads and lines from measured S-parameters. All arrays share one frequency grid."""

import numpy as np

from hemtkit.arrays import Array
from hemtkit.constants import ROOM_TEMPERATURE, Z0
from hemtkit.twoport.algebra import Matrix, inverse, s_to_y, s_to_z, y_to_s
from hemtkit.twoport.noise import NoiseParameters, congruence, parameters_from_waves, waves_from_parameters


def remove_series(y: Matrix, z: Matrix) -> Matrix:
    """Return the admittance left once the series impedance z is taken off; y may be singular."""
    with np.errstate(all="ignore"):
        return ((y @ z) * -1).plus_identity().inverse() @ y


def open_short(s: Array, open_s: Array | None, short_s: Array | None) -> Array:
    """Return S without the pads (from the open) and the leads (from the short).

    Holds while the pads act as shunt elements outside series leads (Koolen et al. 1991), that is,
    while the fixture is short against the wavelength. Either dummy may be None.
    """
    y = s_to_y(s)
    if open_s is not None:
        y = y - s_to_y(open_s)
    if short_s is None:
        return y_to_s(y)
    leads = s_to_z(short_s)
    if open_s is not None:
        # (Zs⁻¹ − Yo)⁻¹, written so that an ideal short stays finite.
        leads = inverse(np.eye(2) - leads @ s_to_y(open_s)) @ leads
    return y_to_s(remove_series(Matrix.of(y), Matrix.of(leads)).stack())


def extend_ports(
    frequency: Array, s: Array, delays: tuple[float, float], loss_db: tuple[float, float] = (0.0, 0.0)
) -> Array:
    """Return S with each reference plane moved inward along a matched line.

    `delays` are one-way, in seconds. `loss_db` is the one-way loss at 1 GHz, and grows as √f.
    """
    f = frequency[:, None]
    one_way = np.exp(2j * np.pi * f * np.array(delays)) * 10 ** (np.array(loss_db) * np.sqrt(f / 1e9) / 20)
    return np.asarray(s * one_way[:, :, None] * one_way[:, None, :])


def delays_from_reflect(frequency: Array, s: Array) -> tuple[float, float]:
    """Return each port's one-way delay from a measured open or short, for `extend_ports`."""
    phases = np.unwrap(np.angle(s[:, [0, 1], [0, 1]]), axis=0)
    slopes = np.polyfit(2 * np.pi * frequency, phases, 1)[0]
    return float(-slopes[0] / 2), float(-slopes[1] / 2)


def remove_fixture_noise(
    noise: NoiseParameters, s: Matrix, open_s: Array | None, short_s: Array | None, temperature: float | None
) -> NoiseParameters:
    """Return the noise parameters inside the pads and leads, whose loss is at `temperature`."""
    thermal = 4 * (temperature or ROOM_TEMPERATURE)
    measured = s.stack()
    y, pads = Matrix.of(s_to_y(measured)), Matrix(0, 0, 0, 0) if open_s is None else Matrix.of(s_to_y(open_s))
    currents = congruence((y * Z0).plus_identity(), waves_from_parameters(noise, s)) * (1 / Z0)
    currents, y = currents - (pads + pads.adjoint()) * (thermal / 2), y - pads
    inner = Matrix.of(s_to_y(open_short(measured, open_s, short_s)))
    leads = y.inverse() - inner.inverse()
    voltages = congruence(y.inverse(), currents) - (leads + leads.adjoint()) * (thermal / 2)
    waves = congruence((inner * Z0).plus_identity().inverse() @ inner, voltages) * Z0
    return parameters_from_waves(noise.frequency, Matrix.of(y_to_s(inner.stack())), waves)
