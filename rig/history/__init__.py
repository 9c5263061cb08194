"""Runs over time: their index, what changed between them, and what may be deleted."""
