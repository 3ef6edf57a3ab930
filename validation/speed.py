"""The cost of a whole extraction beside the first release's, as `benchmarks/against_release.py` measures it."""

from against_release import ratios
from checks import Check, at_most

# The checks of the data may cost this much.
SLOWEST = 1.5


def beside_the_release(scratch):
    checks = [
        at_most(f"{name}: CPU time", now / before, SLOWEST, "×") for name, now, before in ratios(scratch)
    ]
    return checks or [Check("CPU time beside the release", "no git history", f"≤ {SLOWEST} ×", passed=None)]


def cases():
    return [beside_the_release]
