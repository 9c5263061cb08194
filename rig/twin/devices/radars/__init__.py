"""The emulated radars."""

from rig.twin.devices.radars.infineon import Bgt60Emulator
from rig.twin.devices.radars.ti.board import TiEmulator
from rig.twin.devices.radars.xethru import XethruEmulator

EMULATORS = {
    **dict.fromkeys(("awr1642", "iwr6843isk", "awr6843aop", "awrl6844"), TiEmulator),
    "bgt60tr13c": Bgt60Emulator,
    "xethru_x4": XethruEmulator,
}
