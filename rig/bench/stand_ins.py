"""Finds what replaces a vendor's library where the twin cannot speak the device's own protocol."""

from importlib.metadata import entry_points
from typing import Any

from instruments.base.errors import DeviceError

PREFIX = "twin:"  # an address that begins so is reached through a stand-in


def load_stand_in(library: str) -> Any:
    """Load the stand-in that the twin registers for `library`, so that no driver imports the twin.

    Raises:
        DeviceError: None is registered.
    """
    for entry in entry_points(group="vitalrig.stand_ins", name=library):
        return entry.load()
    raise DeviceError(f"the twin's stand-in for {library} is missing; install vitalrig again")
