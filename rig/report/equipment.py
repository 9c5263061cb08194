"""The devices that took part in a run."""

from rig.bench.drivers import built_in
from rig.results.record import DeviceRecord


def role_of(device: DeviceRecord) -> str | None:
    """Return the role of a device with a built-in driver.

    It is None for another package's driver, which a stored record is no reason to import.
    """
    entry = built_in().get(device.driver)
    return entry.role if entry else None
