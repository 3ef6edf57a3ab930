"""A 119 GHz amplifier and a resistive mixer with the InP HFET of Rorsman et al. (1996)."""

import hemtkit
from hemtkit.design import Spec, design

device = hemtkit.load("example:rorsman")
amplifier = design("max-gain-amplifier", device, Spec(frequency=119e9, samples=0)).figures
print(
    f"amplifier: {amplifier['gain_db']:.2f} dB; MAG {amplifier['device_max_gain_db']:.2f} dB; least mu "
    f"{amplifier['least_mu']:.4f}"
)
mixer = design("resistive-mixer", device, Spec(rf=119e9, lo=114e9, samples=0))
print(
    f"resistive mixer: {-mixer.figures['conversion_gain_db']:.1f} dB loss with "
    f"{mixer.bench.settings['plo']:.1f} dBm of LO"
)
