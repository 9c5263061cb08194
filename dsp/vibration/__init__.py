"""Vibration: roads, cars, test signals, human exposure and table control."""
