"""Files as laboratories save them, against the readings in `expected.json`. Their numbers are invented."""

import re
from functools import partial

import numpy as np
from checks import Check, percent_off
from lab_forms import EXPECTED, LAB, network

import hemtkit


def _sorted(points):
    return np.array(sorted(map(tuple, np.round(points, 15))))


def _tables(path, tables):
    found = [np.column_stack([t.vgs, t.vds, t.ids]) for t in hemtkit.read_measurements([path]).iv]
    return len(found) == len(tables) and all(
        np.allclose(_sorted(own), _sorted(theirs), rtol=1e-4, atol=1e-12)
        for own, theirs in zip(found, tables, strict=True)
    )


def _sweeps(path, sweeps):
    found = hemtkit.read_measurements([path]).sweeps
    return len(found) == len(sweeps) and all(
        np.allclose(own.frequency, frequency, rtol=1e-9, atol=0) and np.abs(own.s - s).max() < 1e-3
        for own, (frequency, s) in zip(found, map(network, sweeps), strict=True)
    )


def _biases(path, biases):
    found = hemtkit.read_measurements([path]).sweeps
    return all(
        np.isclose(getattr(sweep.conditions, name), value, rtol=1e-9, atol=0)
        for sweep, bias in zip(found, biases, strict=True)
        for name, value in bias.items()
    )


def _noise(path, blocks):
    noise = hemtkit.read_measurements([path]).sweeps[0].noise
    frequency, figure, *_, rn = np.array(blocks[0]).T
    pairs = ((noise.frequency, frequency), (noise.nfmin_db, figure), (noise.rn, rn))
    return all(np.allclose(own, theirs, rtol=1e-4, atol=0) for own, theirs in pairs)


def _current_error(model, points):
    vgs, vds, ids = np.array(points).T
    return percent_off(model.drain_current(vgs, vds), ids)


def _honest(path, points):
    model = hemtkit.extract(path)
    return abs(model.large_signal.error_all_percent / _current_error(model, points) - 1) < 0.1


def _fitted(path, rows):
    frequency, s = network(rows)
    return np.abs(hemtkit.extract(path).at().s(frequency) - s).max() < 0.01


def _warns(path, patterns):
    text = "\n".join(map(str, hemtkit.extract(path).warnings))
    return all(re.search(pattern, text, re.IGNORECASE) for pattern in patterns)


TESTS = {
    "tables": _tables,
    "sweeps": _sweeps,
    "biases": _biases,
    "noise": _noise,
    "honest_error": _honest,
    "fitted": _fitted,
    "warns": _warns,
    "follows": lambda path, tables: min(_current_error(hemtkit.extract(path), own) for own in tables) < 3,
    "p_channel": lambda path, points: _current_error(hemtkit.extract(path), points) < 3,
    "gate_leakage": lambda path, amperes: abs(hemtkit.extract(path).dc.gate_leakage / amperes - 1) < 0.02,
    "synthetic": lambda path, expected: hemtkit.read_measurements([path]).synthetic == expected,
}


def lab_file(name, _):
    expected = {key: value for key, value in EXPECTED[name].items() if key in TESTS}
    wrong = [key for key, value in expected.items() if not TESTS[key](LAB / name, value)]
    yield Check(name, f"wrong {', '.join(wrong)}" if wrong else "right", ", ".join(expected), not wrong)


def cases():
    return [partial(lab_file, name) for name in EXPECTED]
