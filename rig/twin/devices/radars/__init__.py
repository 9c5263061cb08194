"""The emulated radars."""

from rig.twin.devices.radars.ti.board import TiEmulator

EMULATORS = dict.fromkeys(("awr1642", "iwr6843isk", "awr6843aop"), TiEmulator)
