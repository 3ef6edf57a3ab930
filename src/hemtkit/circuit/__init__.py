"""Circuits: their elements, the parts built from them, and the SPICE and CADNON readers."""
