"""The circuits of Kallfass et al. (2004), with and without dispersion.

The paper does not print its model's parameters, so the comparison is only indicative.
"""

import hemtkit
from hemtkit.design import Spec, design

print("published: amplifier 5.5 dB to 32 GHz; mixer -4.0 dB at 3 GHz and -4.6 dB at 6 GHz")
for name in ("sige-modfet", "sige-modfet-static"):
    device = hemtkit.load(f"example:{name}")
    spec = Spec(fmax=32e9, stages=6, lines=True, vgs=-0.17, vds=2.3, samples=0)
    amplifier = design("distributed-amplifier", device, spec).figures
    print(f"{name}: amplifier {amplifier['mean_gain_db']:.1f} dB to {amplifier['bandwidth'] / 1e9:.0f} GHz")
    for rf in (3e9, 6e9):
        mixer = design(
            "half-gilbert-mixer", device, Spec(rf=rf, lo=rf + 0.5e9, lo_power=10**0.5 * 1e-3, samples=0)
        )
        print(f"{name}: matched mixer {mixer.figures['conversion_gain_db']:.1f} dB at {rf / 1e9:g} GHz")
