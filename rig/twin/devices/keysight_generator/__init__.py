"""A Keysight 33522B, and what the bench has wired to its outputs."""

from rig.twin.devices.keysight_generator.instrument import Generator

EMULATORS = {"keysight_33500b": Generator}
