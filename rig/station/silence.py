"""Notices a stream that has failed or gone silent, and works out whose fault that is."""

from collections.abc import Mapping

from instruments.base.errors import DeviceError, DeviceUnderTestError
from instruments.base.protocols import Device
from rig.bench.model import Bench
from rig.capture.recorder import Health
from rig.station.station import named

SILENCE_S = 3.0  # shorter than the lead-out, so that a silence in the last second is seen too


class StreamWatch:
    """Watches streams for silence, counted in polls so that a stalled host blames no device."""

    def __init__(self, health: Mapping[str, Health], poll_every_s: float) -> None:
        self._health = health
        self._limit = round(SILENCE_S / poll_every_s)
        self._bytes = dict.fromkeys(health, 0)
        self._quiet = dict.fromkeys(health, 0)

    @property
    def flowing(self) -> bool:
        return all(self._bytes.values())

    def poll(self) -> bool:
        """Check every stream for new data. Returns False once one has ended."""
        for name, health in self._health.items():
            self._quiet[name] = self._quiet[name] + 1 if health.bytes == self._bytes[name] else 0
            self._bytes[name] = health.bytes
        failed = any(health.error for health in self._health.values())
        return not failed and max(self._quiet.values(), default=0) < self._limit

    def raise_if_ended(self, bench: Bench, devices: Mapping[str, Device], when: str) -> None:
        """Raise for the stream that ended, if one did. The recorder must have stopped."""
        errors = [(name, health.error) for name, health in self._health.items() if health.error]
        for name, error in sorted(errors, key=lambda e: not isinstance(e[1], DeviceUnderTestError)):
            with named(name):
                raise error
        if max(self._quiet.values(), default=0) < self._limit:
            return
        silent = [name for name, polls in self._quiet.items() if polls > self._limit / 2]
        message = f"{', '.join(silent)}: sent nothing for {SILENCE_S:g} s, {when}"
        if any(name not in bench.with_role("radar") for name in silent):
            raise DeviceError(f"{message}; check cables and power")
        for name in silent:
            with named(name):
                devices[name].identify()  # raises where the link is to blame
        raise DeviceUnderTestError(f"{message}, though its links are sound")
