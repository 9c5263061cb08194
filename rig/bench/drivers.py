"""The known drivers: ours, and those that other packages register."""

from functools import cache
from importlib.metadata import entry_points
from typing import get_args

from instruments.base.errors import InputError
from rig.bench.entry import DeviceEntry
from rig.discovery import collect
from rig.model import suggestion

ENTRY_POINT_GROUP = "vitalrig.drivers"  # each entry point: driver name = DeviceEntry subclass
EMULATOR_GROUP = "vitalrig.emulators"


@cache
def built_in() -> dict[str, type[DeviceEntry]]:
    return {
        name: entry
        for entries in collect("rig.bench.devices", "ENTRIES")
        for entry in entries
        for name in get_args(entry.model_fields["driver"].annotation)
    }


def has_emulator(driver: str) -> bool:
    """Tell whether the twin can stand in for a driver's device."""
    return driver in built_in() or driver in entry_points(group=EMULATOR_GROUP).names


def entry_class(driver: str) -> type[DeviceEntry]:
    """Find the entry class of a built-in or plug-in driver.

    Args:
        driver: The value of a device's `driver` key.

    Raises:
        InputError: The driver is unknown, or its plug-in does not load.
    """
    if driver in built_in():
        return built_in()[driver]
    plugins = entry_points(group=ENTRY_POINT_GROUP)
    if driver not in plugins.names:
        remedy = suggestion(driver, [*built_in(), *plugins.names])
        raise InputError(f"unknown driver `{driver}`; {remedy}")
    try:
        entry = plugins[driver].load()
    except Exception as error:
        raise InputError(f"the driver `{driver}` failed to load: {error!r}") from error
    if not (isinstance(entry, type) and issubclass(entry, DeviceEntry)):
        raise InputError(f"the entry point of the driver `{driver}` is not a DeviceEntry")
    return entry
