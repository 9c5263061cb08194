"""Notices a stream that has failed or gone silent, and works out whose fault that is."""

import math
from collections.abc import Mapping

from instruments.base.errors import DeviceError, DeviceUnderTestError
from instruments.base.protocols import ChecksItsLink, Device
from rig.bench.model import Bench
from rig.bench.reporting import ReportingEntry
from rig.capture.recorder import Health
from rig.plan.cabin import Cabin
from rig.plan.silence import max_silence_s, sleep_spans
from rig.station.station import named


class StreamWatch:
    """Watches streams for silence, counted in polls so that a stalled host blames no device.

    Args:
        health: That of each recorded device, by name.
        poll_every_s: The time between calls of `poll`.
        bench: Says how often each device is stated to send.
        cabin: Its events say when a radar ECU may sleep.
    """

    def __init__(
        self, health: Mapping[str, Health], poll_every_s: float, bench: Bench, cabin: Cabin
    ) -> None:
        self._health, self._poll_every_s, self._bench = health, poll_every_s, bench
        entries = {name: bench.devices[name] for name in health}
        cycles_s = {
            n: e.stated_cycle_s for n, e in entries.items() if isinstance(e, ReportingEntry)
        }
        self._reporting = set(cycles_s)
        self._limits_s = {name: max_silence_s(cycles_s.get(name)) for name in health}
        self._sleep_spans = sleep_spans(cabin)
        self._sleeping: set[str] = set()
        self._counts = dict.fromkeys(health, 0)
        self._quiet_polls = dict.fromkeys(health, 0)

    @property
    def flowing(self) -> bool:
        return all(count or name in self._sleeping for name, count in self._counts.items())

    def poll(self, time_s: float = -math.inf) -> bool:
        """Check every stream for new data at a scenario time. Returns False once one has ended."""
        may_sleep = any(span.start_s <= time_s < span.end_s for span in self._sleep_spans)
        self._sleeping = self._reporting if may_sleep else set()
        for name, health in self._health.items():
            count = health.samples if name in self._reporting else health.bytes
            quiet = count == self._counts[name] and name not in self._sleeping
            self._quiet_polls[name] = self._quiet_polls[name] + 1 if quiet else 0
            self._counts[name] = count
        failed = any(health.error for health in self._health.values())
        return not failed and not self._silent(share=1)

    def raise_if_ended(self, devices: Mapping[str, Device], when: str) -> None:
        """Raise for the stream that ended, if one did. The recorder must have stopped."""
        errors = [(name, health.error) for name, health in self._health.items() if health.error]
        for name, error in sorted(errors, key=lambda e: not isinstance(e[1], DeviceUnderTestError)):
            with named(name):
                raise error
        if not (ended := self._silent(share=1)):
            return
        silent = self._silent(share=0.5)
        message = f"{', '.join(silent)}: sent nothing for {self._limits_s[ended[0]]:g} s, {when}"
        if any(name not in self._bench.with_role("radar") for name in silent):
            raise DeviceError(f"{message}; check cables and power")
        for name in silent:
            device = devices[name]
            with named(name):  # either call raises where the link is to blame
                if isinstance(device, ChecksItsLink):
                    device.check_link()
                else:
                    device.identify()
        raise DeviceUnderTestError(f"{message}, though its links are sound")

    def _silent(self, share: float) -> list[str]:
        """The devices that have been quiet for this share of their limit."""
        return [
            name
            for name, polls in self._quiet_polls.items()
            if polls >= round(share * self._limits_s[name] / self._poll_every_s)
        ]
