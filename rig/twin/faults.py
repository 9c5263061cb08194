"""Which of the bench's faults are at work at a given moment."""

import math

from rig.bench.emulation import Fault, FaultKind

_CLEARED_BY_POWER_CYCLE = ("silent_command_port", "stalled")  # hung firmware


class FaultSchedule:
    """Arms the faults of one attempt, and follows them through it."""

    def __init__(self, faults: tuple[Fault, ...]) -> None:
        self._faults = faults
        self._scenario_id: str | None = None
        self._cleared: list[Fault] = []
        self._armed = [fault for fault in faults if not fault.scenarios and not fault.attempts]
        self._begun_s = math.nan
        self.zero_s = math.inf
        self.active: dict[tuple[str | None, FaultKind], Fault] = {}

    def begin(self, scenario_id: str, attempt: int, now_s: float) -> None:
        if scenario_id != self._scenario_id or attempt == 1:
            self._cleared.clear()
        self._scenario_id, self._begun_s, self.zero_s = scenario_id, now_s, math.inf
        self._armed = [
            fault
            for fault in self._faults
            if fault.strikes(scenario_id, attempt) and fault not in self._cleared
        ]
        self.active = {}

    def update(self, now_s: float) -> list[Fault]:
        """Move on to `now_s`, and return the faults that have just started."""
        if math.isnan(self._begun_s):
            self._begun_s = now_s
        before = self.active
        self.active = {}
        for fault in list(self._armed):
            start_s = self._start_s(fault)
            if now_s >= start_s:
                self.active[fault.device, fault.kind] = fault
                # Checked afterwards, so that a fault shorter than a tick still strikes.
                if now_s >= start_s + (fault.duration_s or math.inf):
                    self._armed.remove(fault)
        return [fault for key, fault in self.active.items() if before.get(key) is not fault]

    def spend(self, device: str, kind: FaultKind) -> Fault | None:
        """An active fault that, unless it has a duration, strikes only this once."""
        fault = self.active.get((device, kind))
        if fault and fault.duration_s is None:
            self._disarm(fault)
        return fault

    def power_cycled(self, device: str) -> None:
        """Cures a hung device for the rest of the scenario."""
        for fault in list(self.active.values()):
            if fault.device == device and fault.kind in _CLEARED_BY_POWER_CYCLE:
                self._cleared.append(fault)
                self._disarm(fault)

    def _start_s(self, fault: Fault) -> float:
        return self._begun_s if fault.at_s is None else self.zero_s + fault.at_s

    def _disarm(self, fault: Fault) -> None:
        del self.active[fault.device, fault.kind]
        self._armed = [armed for armed in self._armed if armed is not fault]
