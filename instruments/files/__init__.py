"""Readers of the files that reference devices, IMUs and their programs save."""
