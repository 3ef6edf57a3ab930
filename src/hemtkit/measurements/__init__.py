"""What was measured: sweeps and tables, their bias and role, and checks of their quality."""
