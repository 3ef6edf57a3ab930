"""Models for other simulators: Touchstone, SPICE and Verilog-A."""
