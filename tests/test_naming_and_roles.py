import numpy as np
import pytest
from synthetic import (
    RORSMAN_BAND,
    RORSMAN_FORWARD,
    RORSMAN_HOT,
    RORSMAN_SHELL,
    nodal_s,
    random_device,
    with_noise,
    write_s2p,
)

import hemtkit
from hemtkit.measurements.naming import conditions_in
from hemtkit.measurements.quality import wild_points

F = RORSMAN_BAND
HOT = nodal_s(RORSMAN_SHELL | RORSMAN_HOT, F)
PINCHED = {"Cgs": 15e-15, "Cgd": 14e-15, "Cds": 19e-15, "Ri": 1.0, "Rj": 1.0}
ROLES = {
    "hot": HOT,
    "pinched-off": nodal_s(RORSMAN_SHELL | PINCHED, F),
    "cold": nodal_s(RORSMAN_SHELL | {"Cg": 9e-14, "Ri": 5.0, "Rc": 4.0}, F),
    "forward-cold": nodal_s(RORSMAN_SHELL | RORSMAN_FORWARD, F),
    "open": nodal_s(RORSMAN_SHELL | PINCHED | {"Cgs": 1e-18, "Cgd": 5e-16, "Cds": 0}, F),
    "short": nodal_s(
        RORSMAN_SHELL | {"Rg": 0.3, "Rd": 0.3, "Rs": 0.1, "Cg": 1e-15, "Rdy": 1e-3, "Ri": 1e-3, "Rc": 1e-3}, F
    ),
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Vgs_-10mV_Vds_0p75V_300K", {"vgs": -0.01, "vds": 0.75, "temperature": 300}),
        ("deviceVg-2.75VD28", {"vgs": -2.75, "vds": 28}),
        ("vgm0p4_vd1v5", {"vgs": -0.4, "vds": 1.5}),
        ("ids_10p5ma", {"ids": 0.0105}),
        ("S AND NOISE PARAMETERS at Vds=1.5V  Id=10mA.   LAST UPDATED 06-27-94", {"vds": 1.5, "ids": 0.01}),
        ("Vg = −0,6 V; Vd = 2 V, T = -40 °C", {"vgs": -0.6, "vds": 2, "temperature": 233.15}),
        ("vg-0.5Vvd3V", {"vgs": -0.5, "vds": 3}),
        ("VGS=-600mV VDS=2.0e+00", {"vgs": -0.6, "vds": 2}),
        ("4x50um_25C", {"fingers": 4, "width": 200e-6, "temperature": 298.15}),
        ("2f200_Ig_5mA", {"fingers": 2, "width": 200e-6, "igs": 5e-3}),
        ("ATF_3V_20mA", {"vds": 3, "ids": 0.02}),
        ("avg16_grid5_ID12_10k_NE3210S01", {}),
        ("Ids=100mA/mm", {}),
    ],
)
def test_conditions_are_read_as_people_write_them(text, expected):
    assert conditions_in(text).known() == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("swapped", [False, True])
def test_roles_come_from_the_data_when_names_say_nothing(tmp_path, swapped):
    rng = np.random.default_rng(0)
    for k, s in enumerate(ROLES.values()):
        write_s2p(tmp_path / f"m{k}.s2p", F, with_noise(s[:, ::-1, ::-1] if swapped else s, rng))
    data = hemtkit.read_measurements([tmp_path])
    assert [sweep.role for sweep in data.sweeps] == list(ROLES)
    assert sum(notice.code == "ports-swapped" for notice in data.notices) == 6 * swapped
    assert all(abs(sweep.s - s).max() < 0.02 for sweep, s in zip(data.sweeps, ROLES.values(), strict=True))


def test_the_data_overrule_a_wrong_name_and_device_toml_overrules_both(tmp_path):
    write_s2p(tmp_path / "Vds_2V" / "open.s2p", F, HOT, "Vgs = -0.3 V")
    data = hemtkit.read_measurements([tmp_path])
    assert (data.sweeps[0].role, data.sweeps[0].conditions.vgs, data.sweeps[0].conditions.vds) == (
        "hot",
        -0.3,
        2,
    )
    assert [notice.code for notice in data.notices] == ["role-conflict"]
    (tmp_path / "device.toml").write_text(
        '[files."open*"]\nrole = "cold"\nvds = "0 V"\nswap_ports = true\n[files.typo]'
    )
    data = hemtkit.read_measurements([tmp_path])
    assert (data.sweeps[0].role, data.sweeps[0].conditions.vds) == ("cold", 0)
    assert {notice.code for notice in data.notices} == {"ports-swapped", "unused-setting"}


def test_wild_points_are_found_anywhere_and_good_points_are_kept():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        shell, biases, f, _ = random_device(rng)
        f = np.geomspace(f[0] / 10, f[-1], len(f)) if seed % 3 == 0 else f
        s = with_noise(nodal_s(shell | biases[0], f), rng, 10 ** rng.uniform(-5, -2.3), 1e-4)
        assert not wild_points(f, s).any(), seed
    for rows in ([0], [1], [40], [40, 41, 42], [7, 60], [99]):
        s = with_noise(HOT, np.random.default_rng(0))
        s[rows, 1, 1] += 0.3j
        assert np.flatnonzero(wild_points(F, s)).tolist() == rows
