"""Expressions that are written once, then differentiated, evaluated and printed for other simulators."""
