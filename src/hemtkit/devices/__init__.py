"""The equivalent circuit, its noise, the large-signal laws, scaling, and the model file."""
