"""Two-port algebra on arrays of shape (..., 2, 2): conversions, gains, noise, de-embedding."""
