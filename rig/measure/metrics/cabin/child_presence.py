"""Whether, and how soon, something alive is found in the cabin."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dsp.cabin.movers import FIRST_SCAN_S, STEP_S
from dsp.signals import Span, StreamKind
from rig.measure.cabin import UnsuitableRadar, asked_for, exact, unmeasured
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value

if TYPE_CHECKING:
    from rig.measure.child_presence import PresenceDecision
    from rig.measure.evidence import Evidence

_RADAR: tuple[StreamKind, ...] = ("radar",)
_ALARM, _DETECTION = "child_presence.alarm", "child_presence.detection_s"
_SHARE, _COVERAGE = "child_presence.alarm_pct", "child_presence.coverage_pct"
_METRICS = (
    Metric(_ALARM, "", "1 if anything alive was found, else 0", _RADAR, _COVERAGE),
    Metric(_DETECTION, "s", "Time from the start to the first alarm", _RADAR),
    Metric(_SHARE, "%", "Share of the looks that raised the alarm", _RADAR, _COVERAGE),
    Metric(_COVERAGE, "%", "Share of the looks for which the radar gave usable frames", _RADAR),
)


def _decisions(evidence: Evidence) -> tuple[list[PresenceDecision], tuple[str, ...]]:
    from rig.measure.child_presence import detect_presence
    from rig.measure.classifiers.model import classifier_for
    from rig.measure.classifiers.tasks.child_presence import TASK

    classifier = classifier_for(TASK, evidence)
    return list(detect_presence(evidence, classifier)), classifier.warnings(evidence)


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    if not asked_for(evidence, "child_presence.") or not evidence.recording.of_kind("radar"):
        return MetricResults()
    due_s = np.arange(FIRST_SCAN_S, evidence.span.end_s + 0.1, STEP_S)
    due = int(np.sum((due_s > span.start_s) & (due_s <= span.end_s + 0.1)))
    if not due:
        return unmeasured(
            _METRICS, f"no look fits: the first is at {FIRST_SCAN_S:g} s; lengthen it"
        )
    try:
        decisions, warnings = evidence.cached(_decisions)
    except UnsuitableRadar as error:
        return unmeasured(_METRICS, str(error))
    inside = [s for s in decisions if span.start_s < s.look.end_s <= span.end_s + 0.1]
    if not inside:
        return unmeasured(_METRICS, "the radar gave no usable frames", invalid=False)
    alarms_s = [decision.look.end_s for decision in inside if decision.alarm]
    first = Span(max(span.start_s, alarms_s[0] - STEP_S), alarms_s[0]) if alarms_s else None
    values = {
        _ALARM: exact(bool(alarms_s), first),
        _DETECTION: exact(first.end_s - span.start_s) if first else Value(None, "no alarm came"),
        _SHARE: exact(100 * len(alarms_s) / len(inside)),
        _COVERAGE: exact(min(100, 100 * len(inside) / due)),
    }
    return MetricResults(values, _series(inside), warnings=warnings)


def _series(decisions: list[PresenceDecision]) -> dict[str, NDArray[Any]]:
    movers = [
        (decision.look.end_s, mover.range_m, alive)
        for decision in decisions
        for mover, alive in zip(decision.look.movers, decision.alive, strict=True)
    ]
    shown = next((decision for decision in decisions if decision.alarm), decisions[-1]).look
    return {
        "child_presence.movers": np.array(movers, dtype=np.float64).reshape(-1, 3),
        "child_presence.look_s": np.array([shown.end_s]),
        "child_presence.profile": np.array([shown.ranges_m, shown.power, shown.threshold]),
    }


METRIC_GROUP = MetricGroup(_METRICS, _measure)
