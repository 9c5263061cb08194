"""A run as a flat list of values, each named so that it can be followed from run to run."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from rig.model import updated
from rig.report.equipment import role_of
from rig.report.wording import plan_name
from rig.results.record import Measurement, RunRecord, ScenarioRecord

OVERALL = "(overall)"


class MetricKey(NamedTuple):
    """Values are comparable where all of this is the same. Firmware is free to differ."""

    plan: str
    scenario: str
    metric: str
    segment: str
    bench: str
    source: str


class MetricReading(NamedTuple):
    run_id: str
    firmware: str
    unit: str
    value: float
    below: float  # from the value to each end of its 95 % interval; 0 without one
    above: float
    min: float | None
    max: float | None
    watched: bool  # compared with the baseline

    def reach(self, direction: float) -> float:
        return self.above if direction > 0 else self.below

    def room(self, value: float) -> float:
        """From `value` to the nearer limit; 0 without one."""
        bounds = (bound for bound in (self.min, self.max) if bound is not None)
        return min((math.fabs(value - bound) for bound in bounds), default=0.0)


def firmware_of(scenario: ScenarioRecord) -> str:
    """That of the radars under test, or of every device where no driver is known as a radar."""
    radars = [d for d in scenario.devices if role_of(d) == "radar"] or scenario.devices
    names = (f"{d.firmware} {(d.firmware_sha256 or '')[:8]}".strip() for d in radars)
    return ", ".join(dict.fromkeys(filter(None, names)))


def readings(record: RunRecord) -> Iterator[tuple[MetricKey, MetricReading]]:
    """Bad evidence says nothing of the device, so it is left out."""
    plan = plan_name(record)
    across = ScenarioRecord(id=OVERALL, verdict="pass", measurements=record.measurements)
    across = updated(across, source="twin" if record.emulated else None)
    for scenario in (*record.scenarios, across):
        if scenario.verdict == "invalid":
            continue
        firmware, bench, source = firmware_of(scenario), scenario.bench or "", scenario.source or ""
        for m in (*scenario.measurements, *scenario.observations):
            if m.value is None or m.verdict == "invalid":
                continue
            low, high = m.interval or (m.value, m.value)
            reach = (m.value - low, high - m.value)
            yield (
                MetricKey(plan, scenario.id, m.name, m.segment or "", bench, source),
                MetricReading(
                    record.run_id, firmware, m.unit, m.value, *reach, m.min, m.max, _watched(m)
                ),
            )


def _watched(m: Measurement) -> bool:
    """What has a limit, and the bias, in which a systematic change shows first."""
    return m.verdict is not None or (m.name.endswith(".bias_bpm") and m.segment is None)
