"""Checks of the measurements against each other. `procedure` needs no model; `odd_sweeps` and `plausibility` do."""
