"""Run every case, or those named, each in a process of its own: python benchmarks/run.py [CASE ...]"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import circuit_cases
import extraction_cases

CASES = {case.__name__: case for case in (*extraction_cases.CASES, *circuit_cases.CASES)}

if __name__ == "__main__":
    names = sys.argv[1:] or list(CASES)
    if unknown := set(names) - set(CASES):
        sys.exit(f"no case {', '.join(unknown)}. There are: {', '.join(CASES)}")
    if len(names) > 1:
        sys.exit(max(subprocess.call([sys.executable, __file__, name]) for name in names))
    with tempfile.TemporaryDirectory() as scratch:
        CASES[names[0]](Path(scratch))
    print(
        f"{'':42} [{names[0]}: this process peaked at "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB]"
    )
