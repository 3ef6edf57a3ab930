"""Mistakes that users make, on the demo's synthetic folder and through the command line."""

import json
import re
import shutil
import subprocess
import sys
from collections import Counter
from functools import partial

import numpy as np
import spoiling
from checks import ROOT, Check
from spoiling import exchange, replace_text
from synthetic import nodal_s, write_s2p

import hemtkit
from hemtkit.demo import hot_elements, write_demo_measurements
from hemtkit.twoport.algebra import s_to_y, s_to_z, y_to_s

SWEEP = "vgs-0.2_vds1.5.s2p"
RANDOM_FOLDERS = 44


def run(scratch, *words):
    done = subprocess.run(
        [sys.executable, "-m", "hemtkit", *words],
        capture_output=True,
        encoding="utf-8",
        cwd=scratch,
        check=False,
    )
    return done.returncode, done.stdout + done.stderr


def other_device(folder):
    """Put in a device with 25 % less gm and 25 % more Cgs, behind the folder's own dummies."""
    open_, short = (hemtkit.read_file(folder / f"{name}.s2p").sweeps[0] for name in ("open", "short"))
    values = hot_elements(-0.2, 1.5)
    device = nodal_s(values | {"gm": 0.75 * values["gm"], "Cgs": 1.25 * values["Cgs"]}, open_.frequency)
    pads = s_to_y(open_.s)
    leads = np.linalg.inv(s_to_y(short.s) - pads)
    write_s2p(folder / SWEEP, open_.frequency, y_to_s(pads + np.linalg.inv(leads + s_to_z(device))))


def amperes_alone(folder):
    for path in [*folder.glob("*.s2p"), folder / "noise.csv"]:
        path.unlink()
    replace_text(folder / "iv.csv", "Ids (mA)", "Ids (A)")


def editing(name, old, new):
    return lambda folder: replace_text(folder / name, old, new)


def settings(text):
    return lambda folder: (folder / "device.toml").write_text(text)


def renaming(name):
    return lambda folder: (folder / "device.toml").rename(folder / name)


# What is done, the exit statuses that are right, and a pattern for what must be said.
RECIPES = {
    "a sweep copied over another": (
        lambda folder: shutil.copy(folder / "vgs-0.6_vds1.5.s2p", folder / SWEEP),
        {0},
        rf"{SWEEP}: It repeats the data of vgs-0.6",
    ),
    "two names exchanged": (
        lambda folder: exchange(folder / SWEEP, folder / "vgs+0.2_vds1.5.s2p"),
        {0},
        rf"{SWEEP}: .*exchanged with that of vgs\+0.2_vds1.5",
    ),
    "another device's sweep": (other_device, {0}, rf"{SWEEP}: .*another device"),
    "a lifted probe": (
        lambda folder: shutil.copy(ROOT / "tests" / "data" / "drain_probe_lifted.s2p", folder / SWEEP),
        {0},
        rf"{SWEEP}: It shows no transistor at a working bias",
    ),
    "exchanged dummies": (
        lambda folder: exchange(folder / "open.s2p", folder / "short.s2p"),
        {0},
        r"open.s2p: .*exchanged",
    ),
    "Rg given in kΩ": (
        editing("device.toml", "7.2 ohm", "7.2 kohm"),
        {0, 2},
        r"device.toml: .*Rg is given as 7.2 k",
    ),
    "Ids in µA": (editing("iv.csv", "Ids (mA)", "Ids (uA)"), {0}, r"iv.csv: .*unit .*probably wrong"),
    "Ids in A": (editing("iv.csv", "Ids (mA)", "Ids (A)"), {0}, r"iv.csv: .*unit .*probably wrong"),
    "Ids in A, with no sweeps": (amperes_alone, {0}, r"iv.csv: .*A/mm.*unit"),
    "an open in kHz": (editing("open.s2p", "# Hz", "# kHz"), {2}, r"open.s2p: .*1000 times"),
    "Lg = 25": (settings("[given]\nLg = 25"), {2}, "Write the unit"),
    "Cpg = 13": (settings("[given]\nCpg = 13"), {2}, "Write the unit"),
    "fmax = 40": (settings("[fit]\nfmax = 40"), {2}, "Write the unit"),
    "vgs = -200": (settings(f'[files."{SWEEP}"]\nvgs = -200'), {2}, "Write the unit"),
    "units.idd": (settings('[files."iv.csv"]\nunits = { idd = "A" }'), {2}, "idd: unknown key"),
    "columns.vgg": (settings('[files."iv.csv"]\ncolumns = { vgg = "Vgs (V)" }'), {2}, "vgg: unknown key"),
    "Device.toml": (renaming("Device.toml"), {0}, r"Rg +7.2 Ω .*given"),
    "device.toml.txt": (renaming("device.toml.txt"), {0}, r"Rg +7.2 Ω .*given"),
}
# These are mended in full, so the fit may be called good.
MENDED = ("exchanged dummies", "Device.toml", "device.toml.txt")


def recipe(name, scratch):
    spoil, statuses, pattern = RECIPES[name]
    write_demo_measurements(scratch / "in")
    spoil(scratch / "in")
    status, said = run(scratch, "extract", "in", "-o", "out")
    found = "refused" if status else re.search(r"\w+ fit|$", said)[0]
    passed = status in statuses and bool(re.search(pattern, said)) and (found != "Good fit" or name in MENDED)
    yield Check(name, found, "mended" if name in MENDED else "named, with its cause", passed)


def folder_named_touchstone(scratch):
    write_demo_measurements(scratch / "touchstone")
    before = {path: path.read_bytes() for path in (scratch / "touchstone").iterdir()}
    status, _ = run(scratch, "extract", "touchstone", "-o", ".")
    lost = sum(not path.exists() or path.read_bytes() != content for path, content in before.items())
    yield Check("extract touchstone -o .", f"{lost} lost", "refused, 0 lost", status == 2 and not lost)


def damaged_models(scratch):
    status, said = run(scratch, "demo", "-o", "demo")
    yield Check(
        "the clean demo folder",
        re.search(r"\w+ fit|$", said)[0],
        "Good fit",
        not status and "Good fit" in said,
    )
    damages = {
        "gm": lambda model: [bias["intrinsic"].pop("gm", None) for bias in model["biases"]],
        "Rs": lambda model: model["extrinsic"].pop("Rs"),
        "negative": lambda model: model["extrinsic"]["Rs"].update(value=-1.0),
        "drain": lambda model: model["large_signal"]["drain"].pop(next(iter(model["large_signal"]["drain"]))),
    }
    for word, damage in damages.items():
        model = json.loads((scratch / "demo" / "model.json").read_text())
        damage(model)
        (scratch / "damaged.json").write_text(json.dumps(model))
        status, said = run(scratch, "export", "damaged.json", "--to", "spice")
        passed = status == 2 and word in said
        yield Check(f"a damaged model ({word})", "refused" if status else "used", "refused, by key", passed)
    own = "demo/synthetic-measurements/fet.s2p"
    run(scratch, "export", "demo", "--to", "touchstone", "--vgs", "0", "--vds", "1", "-o", own)
    skipped = "fet.s2p" in hemtkit.read_measurements([(scratch / own).parent]).ignored
    yield Check("an export among the measurements", "skipped" if skipped else "read", "skipped", skipped)


def random_folders(seeds, scratch):
    outcomes = Counter(spoiling.outcome(scratch / str(seed), seed)[1] for seed in seeds)
    found = ", ".join(f"{count} {word}" for word, count in sorted(outcomes.items()))
    name = f"folders spoilt at random, seeds {seeds[0]} to {seeds[-1]}"
    yield Check(name, found, "right or named", "silently wrong" not in outcomes)


def cases():
    # The tests take the first seeds.
    step = len(spoiling.SPOILERS)
    return [
        folder_named_touchstone,
        *(partial(recipe, name) for name in RECIPES),
        damaged_models,
        *(partial(random_folders, range(k, k + step)) for k in range(step, step + RANDOM_FOLDERS, step)),
    ]
