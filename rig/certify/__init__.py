"""Signed reports: issuing one for a run, and checking it."""
