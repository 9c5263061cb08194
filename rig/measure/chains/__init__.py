"""Algorithms under test that are not ours, and the comparison of several."""
