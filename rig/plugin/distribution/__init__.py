"""Several benches or machines at once, as the workers of pytest-xdist."""
