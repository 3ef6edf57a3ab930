"""The simulator: one file an analysis, on one set of circuit equations."""
