"""Polar chest straps: the H10."""
