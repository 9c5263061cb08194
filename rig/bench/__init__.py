"""Benches: which devices exist, where they are and how to open them."""
