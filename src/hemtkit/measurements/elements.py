"""The names and units of the equivalent circuit's elements, as users write them."""

EXTRINSIC = {
    "Rg": "Ω", "Rd": "Ω", "Rs": "Ω", "Lg": "H", "Ld": "H", "Ls": "H", "Cpg": "F", "Cpd": "F", "Cpgd": "F",
}  # fmt: skip
# Lead inductance, case capacitance and the delay of a 50 Ω line at each port.
PACKAGE = {"Lkg": "H", "Lkd": "H", "Lks": "H", "Ckg": "F", "Ckd": "F", "tau_g": "s", "tau_d": "s"}
# Coupling through a conductive substrate, which has one relaxation time.
SUBSTRATE = {"Csg": "F", "Csd": "F", "Csgd": "F", "tau_sub": "s"}

INTRINSIC = {"Cgs": "F", "Cgd": "F", "Cds": "F", "gm": "S", "gds": "S", "Ri": "Ω", "Rj": "Ω", "tau": "s"}
LEAKAGE = {"Ggs": "S", "Ggd": "S"}
IONISATION = {"gm_ii": "S", "gds_ii": "S", "tau_ii": "s"}
DIPOLE = {"Cdc": "F"}
# The cold FET with an open channel also has Ri and Cds. `tap` is where the gate meets the channel.
COLD = {"Cg": "F", "Rc": "Ω", "Rdy": "Ω", "tap": ""}
NOISE = {"Tdrain": "K", "Tgate": "K", "Tii": "K"}

SHELL_UNITS = EXTRINSIC | PACKAGE | SUBSTRATE
LOCAL_UNITS = INTRINSIC | LEAKAGE | IONISATION | DIPOLE | COLD | NOISE
UNITS = SHELL_UNITS | LOCAL_UNITS
SIGNED = ("gm_ii", "gds_ii")
