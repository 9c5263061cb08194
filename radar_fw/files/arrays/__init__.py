"""Radar frames saved as arrays by NumPy or MATLAB."""
