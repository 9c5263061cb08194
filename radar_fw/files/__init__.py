"""Readers of the files that radars and their programs save."""
