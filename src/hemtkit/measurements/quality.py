"""Checks of one sweep that need no model: wild points, and the direction of its gain."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hemtkit.arrays import Array, median

# The least non-reciprocity that counts as gain, and not as an error of the calibration.
ACTIVE = 0.25

_WINDOW = 7
_SCATTER_MULTIPLE = 8.0
# A smaller glitch, relative to the trace's size, does the fit no harm.
_SMALLEST_WILD = 0.04
# A glitch leaves its trace by this many of the steps around it. On a coarse grid, no real bend does.
_LEAP = 3.0
_STEPS_AROUND = 3
# At an end there is no return to the trace to confirm a glitch, so the leap must be larger.
_LEAP_AT_END = 6.0


def _running_median(values: Array, window: int) -> Array:
    """Return the median of the nearest `window` points along the last axis."""
    window = min(window, (values.shape[-1] - 1) // 2 * 2 + 1)
    half = window // 2
    inner = np.sort(sliding_window_view(values, window, axis=-1), axis=-1)[..., half]
    return inner[..., np.clip(np.arange(values.shape[-1]) - half, 0, inner.shape[-1] - 1)]


def _printed_step(trace: Array) -> float:
    """Return the last digit of a trace's magnitudes, if they were printed with as few as a data sheet has."""
    magnitude = np.abs(trace)
    for digits in (2, 3):
        if np.allclose(magnitude, np.round(magnitude, digits), rtol=0, atol=1e-7):
            return 10.0**-digits
    return 0.0


def _is_leap(frequency: Array, trace: Array, start: int, stop: int) -> bool:
    """Return whether the trace jumps to the points from `start` to `stop`, and back, unlike its other steps."""
    jumps, spacing = np.abs(np.diff(trace)), np.diff(frequency)
    flanks = []
    if start > 0:
        flanks.append((start - 1, slice(max(start - 1 - _STEPS_AROUND, 0), start - 1)))
    if stop < len(trace):
        flanks.append((stop - 1, slice(stop, stop + _STEPS_AROUND)))
    measured = [(flank, around) for flank, around in flanks if len(jumps[around])]
    if not measured:
        return False
    factor = _LEAP if len(measured) == 2 else _LEAP_AT_END
    usual = _printed_step(trace)
    # At the bottom of a sweep, a response may be even in the logarithm of frequency.
    ratios = spacing / frequency[1:]
    for flank, around in measured:
        wider = max(spacing[flank] / median(spacing[around]), ratios[flank] / median(ratios[around]), 1.0)
        usual = max(usual, wider * median(jumps[around]))
    return all(jumps[flank] > factor * usual for flank, _ in flanks)


def wild_points(frequency: Array, s: Array) -> Array:
    """Return a mask of the points that leave an otherwise smooth trace, singly or up to three in a row.

    The trend is the integral of the running median of the slope, so a curved or a coarse sweep is
    not taken for a faulty one.
    """
    count = len(frequency)
    if count < 12:
        return np.zeros(count, dtype=bool)
    traces = np.clip(s.reshape(count, -1).T.copy().view(float), -1e6, 1e6).view(complex)
    parts = np.stack([traces.real, traces.imag])
    step = np.diff(frequency)
    trend = np.cumsum(_running_median(np.diff(parts) / step, _WINDOW + 2) * step, axis=-1)
    offset = parts - np.concatenate([np.zeros_like(parts[..., :1]), trend], axis=-1)
    deviation = np.hypot(*(offset - _running_median(offset, _WINDOW)))
    size = np.maximum(median(np.abs(traces))[:, None], 1e-9)
    large = deviation > _SMALLEST_WILD * size
    if not large.any():
        return np.zeros(count, dtype=bool)
    curvature = np.pad(np.abs(np.diff(np.diff(traces) / step)), ((0, 0), (1, 1)), mode="edge")
    spacing = np.maximum(np.append(step, step[-1]), np.insert(step, 0, step[0]))
    wild = large & (deviation > _SCATTER_MULTIPLE * _running_median(curvature, 15) * spacing)
    confirmed = np.zeros(count, dtype=bool)
    for trace, suspects in zip(traces, wild, strict=True):
        edges = np.flatnonzero(np.diff(suspects, prepend=False, append=False))
        for start, stop in zip(edges[::2], edges[1::2], strict=True):
            confirmed[start:stop] |= _is_leap(frequency, trace, start, stop)
    return confirmed


def low_band(frequency: Array) -> slice:
    """Return the lowest fifth of the points above DC, where the parasitics matter least."""
    first = int(frequency[0] <= 0 and len(frequency) > 1)
    return slice(first, first + max(len(frequency) // 5, min(3, len(frequency))))


def non_reciprocity(frequency: Array, s: Array) -> float:
    """Return |S21 − S12| against the smaller of the two; positive if the gain is from port 1 to 2."""
    low = s[low_band(frequency)]
    forward, reverse = low[:, 1, 0], low[:, 0, 1]
    difference = forward - reverse
    # Instrument noise makes any weak transmission look one-sided.
    noise = median(np.abs(np.diff(difference, 2))) if len(low) > 4 else 0.0
    excess = median(np.abs(difference)) - min(1.5 * noise, 0.02) - 5e-4
    weaker = median(np.minimum(np.abs(forward), np.abs(reverse)))
    # A transconductance inverts, which gives its direction even when it is small.
    if median(np.abs(difference)) < 2 * weaker:
        direction = -median(difference.real)
    else:
        direction = median(np.abs(forward) - np.abs(reverse))
    return float(np.sign(direction) * max(excess, 0) / max(weaker, 1e-9))
