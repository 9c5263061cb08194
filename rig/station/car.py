"""The rig's part as the rest of the car: it tells ECUs of events, and reads their fault codes."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence

from instruments.base.protocols import Device, HasFaultCodes, HearsTheCar
from rig.model import updated
from rig.plan.cabin import Event
from rig.plan.scenario import Scenario
from rig.results.record import DeviceRecord
from rig.station.station import named


class CarEvents:
    """Hands each event of the car, when it is due, to the devices that hear of such events.

    Child presence is timed from the start of a scenario without such events, so that is when its
    car is locked.
    """

    def __init__(self, scenario: Scenario, devices: Mapping[str, Device]) -> None:
        events = [event for event in scenario.events if event.is_of_the_car]
        self._planned = bool(events)
        if not events and any(n.startswith("child_presence.") for n in scenario.limited_metrics()):
            events = [Event(action="lock", at_s=0)]
        self._waiting = deque(sorted(events, key=lambda event: event.at_s))
        self._devices = {name: d for name, d in devices.items() if isinstance(d, HearsTheCar)}
        self.warnings: list[str] = []

    def play_until(self, time_s: float) -> None:
        """Hand on the events up to this scenario time."""
        while self._waiting and self._waiting[0].at_s <= time_s:
            action = self._waiting.popleft().action
            for name, device in self._devices.items():
                with named(name):
                    if not device.on_car_event(action) and self._planned:
                        self.warnings.append(
                            f"{name}: was not told of `{action}`, which its `events` do not list"
                        )


def with_fault_codes(
    records: Sequence[DeviceRecord], devices: Mapping[str, Device], key: str
) -> tuple[DeviceRecord, ...]:
    """Read the fault codes of each device that has any.

    Args:
        records: The devices' identities.
        devices: The open devices, by name.
        key: The field of each record that takes the codes.
    """
    found = []
    for record in records:
        device = devices[record.name]
        with named(record.name):
            codes = device.fault_codes() if isinstance(device, HasFaultCodes) else None
        found.append(updated(record, **{key: codes}))
    return tuple(found)


def changes_during(before: DeviceRecord, after: DeviceRecord) -> list[str]:
    """Name an ECU's faults: a code that `before` has gained, or another identity in `after`."""
    new = sorted({*(before.fault_codes_after or ())} - {*(before.fault_codes_before or ())})
    faults = [f"{before.name}: set the fault code {code} during the scenario" for code in new]
    was, now = (f"{each.model} {each.serial} {each.firmware}" for each in (before, after))
    if was != now:
        faults.append(f"{before.name}: was {was} before the scenario, and {now} after it")
    return faults
