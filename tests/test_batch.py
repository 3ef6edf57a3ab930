"""All wafers here are synthetic. The tests kill only processes that they started."""

import csv
import json
import shutil
import subprocess
import sys
import time

import numpy as np
import psutil
import pyarrow.parquet
import pytest
from synthetic import RORSMAN_BAND, RORSMAN_HOT, RORSMAN_SHELL, nodal_s, with_noise, write_s2p

import hemtkit

DIES = [(x, y) for x in range(-2, 3) for y in range(-2, 3)]
ODD = (1, -2)


def gm_at(x, y):
    return RORSMAN_HOT["gm"] * (0.5 if (x, y) == ODD else 1 + 0.02 * x + 0.005 * y)


def write_die(root, x, y, gm):
    s = nodal_s(RORSMAN_SHELL | RORSMAN_HOT | {"gm": gm}, RORSMAN_BAND)
    folder = root / "lot_A7" / "wafer_03" / f"x{x}_y{y}"
    write_s2p(
        folder / "vgs-0.2_vds1.5.s2p",
        RORSMAN_BAND,
        with_noise(s, np.random.default_rng([x + 9, y + 9]), 1e-4, 1e-4),
    )


@pytest.fixture(scope="module")
def wafer(tmp_path_factory, command):
    root, output = tmp_path_factory.mktemp("wafer"), tmp_path_factory.mktemp("results")
    for x, y in DIES:
        write_die(root, x, y, gm_at(x, y))
    (broken := root / "lot_A7" / "wafer_03" / "x3_y0").mkdir()
    (broken / "vgs-0.2_vds1.5.s2p").write_text("# GHz S RI R 50\n1 0.5 oops\n")
    return root, output, command("batch", root, "-o", output, "--json")


def table(folder):
    with open(folder / "devices.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def started(*words, cwd=None):
    return subprocess.Popen(
        [sys.executable, "-m", *map(str, words)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        cwd=cwd,
    )


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def finished(folder):
    return len(list(folder.glob(".results/*.json")))


def test_a_wafer_gives_a_table_a_map_and_a_statistical_model(wafer, browse, command):
    _, output, summary = wafer
    assert list(summary["failed"]) == ["lot_A7/wafer_03/x3_y0"] and "line 2" in str(summary["failed"])
    assert "lot_A7/wafer_03/x1_y-2" in summary["outliers"] and len(summary["outliers"]) <= 2
    rows = pyarrow.parquet.read_table(output / "devices.parquet").to_pylist()
    assert len(rows) == len(table(output)) == len(DIES) + 1
    good = [row for row in rows if row["status"] == "ok" and (row["x"], row["y"]) != ODD]
    assert {(row["lot"], row["wafer"]) for row in good} == {("A7", "03")}
    assert np.corrcoef([row["ft"] for row in good], [gm_at(row["x"], row["y"]) for row in good])[0, 1] > 0.99
    assert browse(output / "report.html").locator(".js-plotly-plot").count() > 3
    fast, slow = (hemtkit.load(output / "variants" / f"{name}.json").at().values for name in ("fast", "slow"))
    assert fast["gm"] / fast["Cgs"] > 1.1 * slow["gm"] / slow["Cgs"]
    assert ".subckt" in command("export", output, "--to", "spice").stdout
    result = command(
        "design",
        "max-gain-amplifier",
        output,
        "--frequency",
        "100GHz",
        "--tolerance",
        "0%",
        "-o",
        output / "design",
        "--json",
    )
    assert np.ptp(list(result["spread"]["gain_db"].values())) > 0.05


def test_a_killed_run_resumes_and_redoes_only_what_changed(wafer, command, tmp_path):
    root, output = shutil.copytree(wafer[0], tmp_path / wafer[0].name), tmp_path / "out"
    process = started("hemtkit", "batch", root, "-o", output)
    wait_until(lambda: finished(output) >= 3)
    process.kill()
    process.wait()
    kept = finished(output)
    assert kept < len(DIES)
    assert command("batch", root, "-o", output, "--json")["extracted"] == len(DIES) + 1 - kept
    assert table(output) == table(wafer[1])
    write_die(root, 0, 0, 0.07)
    assert command("batch", root, "-o", output, "--json")["extracted"] == 1


def test_a_killed_local_worker_loses_no_device(wafer, tmp_path):
    process = started("hemtkit", "batch", wafer[0], "-o", tmp_path, "--workers", "2")
    wait_until(lambda: finished(tmp_path) >= 2)
    next(
        child for child in psutil.Process(process.pid).children() if "spawn_main" in " ".join(child.cmdline())
    ).kill()
    assert process.wait(200) == 0
    assert table(tmp_path) == table(wafer[1])


def test_a_dask_cluster_gives_the_same_table_though_a_worker_is_killed(wafer, tmp_path):
    note, output, quiet = (
        tmp_path / "scheduler.json",
        tmp_path / "out",
        ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    )
    processes = [started("distributed.cli.dask_scheduler", *quiet, "--port", "0", "--scheduler-file", note)]
    try:
        wait_until(lambda: note.exists() and note.read_text().strip().endswith("}"))
        address = json.loads(note.read_text())["address"]
        for name in "ab":
            (tmp_path / name).mkdir()
            processes.append(
                started(
                    "distributed.cli.dask_worker",
                    address,
                    *quiet,
                    "--nthreads",
                    "1",
                    "--no-nanny",
                    cwd=tmp_path / name,
                )
            )
        # The path is relative, so that it means nothing to a worker.
        processes.append(
            started(
                "hemtkit", "batch", wafer[0].name, "-o", output, "--scheduler", address, cwd=wafer[0].parent
            )
        )
        wait_until(lambda: finished(output) >= 4)
        processes[1].kill()
        assert processes[-1].wait(200) == 0
        assert table(output) == table(wafer[1])
    finally:
        for process in processes:
            process.kill()
            process.wait()
