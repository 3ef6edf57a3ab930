import os

import numpy as np
from harness import MEASURED, command, show, timed

import hemtkit
from hemtkit.devices.operating_point import OperatingPoint

BAND = np.linspace(0.25e9, 50e9, 201)


def write_biases(folder, count, seed=0):
    from synthetic import RORSMAN_HOT, RORSMAN_SHELL, with_noise, write_s2p

    rng = np.random.default_rng(seed)
    for k in range(count):
        vgs, vds = -0.6 + 0.02 * (k % 40), 0.5 + 0.06 * (k // 40)
        varied = {"gm": 0.064 * (1 + vgs), "Cgs": 81e-15 * (1 + 0.4 * vgs), "gds": 2.7e-3 / vds}
        s = OperatingPoint(RORSMAN_SHELL | RORSMAN_HOT | varied).s(BAND)
        write_s2p(folder / f"vgs{vgs:.2f}_vds{vds:.2f}.s2p", BAND, with_noise(s, rng))
    return folder


def commands(scratch):
    show("hemtkit --help", *command("--help", repeats=3))
    for name in ("inp-hemt", "gan-dc"):
        show(f"extract {name}, whole command", *command("extract", MEASURED / name, "-o", scratch / name))


def joint_fit(_):
    """The peer is told the circuit, and starts within about 10 % of hemtkit's answer."""
    from scipy.optimize import least_squares

    from hemtkit.extraction.pipeline import extract_dataset
    from hemtkit.twoport.algebra import fit_error_percent

    data = hemtkit.read_measurements([MEASURED / "inp-hemt"])
    seconds, model = timed(lambda: extract_dataset(data).model)
    sweeps = [next(sweep for sweep in data.sweeps if sweep.source == bias.source) for bias in model.biases]
    groups = [model.shell, *({n: e.value for n, e in bias.intrinsic.items()} for bias in model.biases)]
    free = [(k, name) for k, group in enumerate(groups) for name, value in group.items() if value]

    def predictions(x):
        trial = [dict(group) for group in groups]
        for (k, name), step in zip(free, x, strict=True):
            trial[k][name] *= np.exp(step)
        return [
            OperatingPoint(trial[0] | own).s(sweep.frequency)
            for own, sweep in zip(trial[1:], sweeps, strict=True)
        ]

    def residuals(x):
        parts = [
            (s - sweep.s) / np.sqrt(np.mean(abs(sweep.s) ** 2, axis=0))
            for s, sweep in zip(predictions(x), sweeps, strict=True)
        ]
        return np.concatenate(parts).ravel().view(float)

    def error(x):
        return np.mean(
            [fit_error_percent(s, sweep.s) for s, sweep in zip(predictions(x), sweeps, strict=True)]
        )

    start = np.random.default_rng(0).normal(0, 0.1, len(free))
    peer, found = timed(lambda: least_squares(residuals, start, max_nfev=300), 1)
    show(
        "extraction of inp-hemt",
        seconds,
        None,
        "least_squares",
        peer,
        f"error {error(0 * start):.2f} % against {error(found.x):.2f} %",
    )


def many_biases(scratch):
    for count in (100, 1000):
        show(
            f"extract {count} biases x 201, whole command",
            *command("extract", write_biases(scratch / str(count), count), "-o", scratch / "out"),
        )


def touchstone(scratch):
    import skrf

    files = sorted(write_biases(scratch, 200).iterdir())
    ours, mine = timed(lambda: [hemtkit.read_file(path) for path in files])
    theirs, networks = timed(lambda: [skrf.Network(path) for path in files])
    assert np.allclose(mine[-1].sweeps[0].s, networks[-1].s, rtol=1e-12, atol=0)
    show("read 200 Touchstone files", ours, None, "scikit-rf", theirs)


def noise(_):
    from synthetic import RORSMAN_HOT, RORSMAN_SHELL

    points = [
        OperatingPoint(RORSMAN_SHELL | RORSMAN_HOT | {"Tdrain": kelvin})
        for kelvin in np.linspace(500, 3000, 1000)
    ]
    show("noise parameters, 1000 biases x 201", timed(lambda: [point.noise(BAND) for point in points])[0])


def wafer(scratch):
    count = int(os.environ.get("HEMTKIT_DEVICES", 200))
    for k in range(count):
        write_biases(scratch / "wafer1" / f"x{k % 45}_y{k // 45}", 1, k)
    one, two = (command("batch", scratch / "wafer1", "-o", scratch / str(n), "--workers", n) for n in (1, 2))
    show(f"batch of {count} devices, two cores", *two, "one core", one[0])


CASES = (commands, joint_fit, many_biases, touchstone, noise, wafer)
