"""Lays figures out as plain shapes, which SVG and PDF both draw."""
