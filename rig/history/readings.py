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
    """Identifies a value across runs. Firmware is left out, so that versions can be compared."""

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

    def half_width(self, direction: float) -> float:
        """Return the distance to the interval's upper end if `direction` > 0, else the lower."""
        return self.above if direction > 0 else self.below

    def margin_to_limit(self, value: float) -> float:
        """Return the distance from `value` to the nearer limit, or 0 without a limit."""
        bounds = (bound for bound in (self.min, self.max) if bound is not None)
        return min((math.fabs(value - bound) for bound in bounds), default=0.0)


def firmware_of(scenario: ScenarioRecord) -> str:
    """Name the firmware of the radars, or of every device where none is known as a radar."""
    radars = [d for d in scenario.devices if role_of(d) == "radar"] or scenario.devices
    names = (f"{d.firmware} {(d.firmware_sha256 or '')[:8]}".strip() for d in radars)
    return ", ".join(dict.fromkeys(filter(None, names)))


def readings(record: RunRecord) -> Iterator[tuple[MetricKey, MetricReading]]:
    """Yield every measured value of a run, except those from invalid evidence."""
    plan = plan_name(record)
    across = ScenarioRecord(id=OVERALL, verdict="pass", measurements=record.measurements)
    replayed = all(scenario.source == "replay" for scenario in record.scenarios)
    across = updated(across, source="twin" if record.emulated else "replay" if replayed else None)
    for scenario in (*record.scenarios, across):
        if scenario.verdict == "invalid":
            continue
        firmware, bench, source = firmware_of(scenario), scenario.bench or "", scenario.source or ""
        for m in (*scenario.measurements, *scenario.observations):
            if m.value is None or m.verdict == "invalid":
                continue
            low, high = m.interval or (m.value, m.value)
            widths = (m.value - low, high - m.value)
            yield (
                MetricKey(plan, scenario.id, m.name, m.segment or "", bench, source),
                MetricReading(
                    record.run_id, firmware, m.unit, m.value, *widths, m.min, m.max, _watched(m)
                ),
            )


def _watched(m: Measurement) -> bool:
    """Return whether a baseline compares it: a limited value, or a bias, which shifts first."""
    return m.verdict is not None or (m.name.endswith(".bias_bpm") and m.segment is None)
