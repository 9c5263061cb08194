"""Breath-holds that the radar found, against the pauses in the belt's signal."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from dsp.signals import Span, StreamKind
from rig.measure.cabin import exact
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_SENSITIVITY = "breath_hold.sensitivity_pct"
_DELAY = "breath_hold.delay_s"
_HISTORY_S, _STEP_S, _MAX_DELAY_S = 45.0, 1.0, 40.0
_BELT: tuple[StreamKind, ...] = ("respiration",)
_METRICS = (
    Metric(_SENSITIVITY, "%", "Share of the belt's pauses that the radar found", _BELT),
    Metric("breath_hold.start_error_s", "s", "Largest error in a start", _BELT, _SENSITIVITY),
    Metric("breath_hold.end_error_s", "s", "Largest error in an end", _BELT, _SENSITIVITY),
    Metric(_DELAY, "s", "Longest wait from a pause's start until it is found", _BELT, _SENSITIVITY),
    Metric("breath_hold.false_count", "", "Holds reported while the belt shows breathing", _BELT),
    Metric("breath_hold.false_per_hour", "/h", "The same, per hour", _BELT),
)


def _matches(hold: Span, pause: Span) -> bool:
    """Tell whether most of the hold lies in the pause. A hold claimed throughout matches none."""
    return hold.overlap_s(pause) >= hold.duration_s / 2


def _delays_s(evidence: Evidence) -> dict[Span, float | None]:
    pauses = evidence.breathing_reference.pauses if evidence.breathing_reference else ()
    return {pause: _delay_s(evidence, pause) for pause in pauses}


def _delay_s(evidence: Evidence, pause: Span) -> float | None:
    """Time the detection of a pause, by running the chain on ever longer parts of the recording."""
    from rig.measure.estimator import estimate

    if evidence.radar is None:
        return None
    last_s = min(pause.start_s + _MAX_DELAY_S, evidence.span.end_s)
    for step in range(1, int((last_s - pause.start_s) / _STEP_S) + 1):
        known = Span(max(0.0, pause.start_s - _HISTORY_S), pause.start_s + step * _STEP_S)
        if len(radar := evidence.radar.crop(known)):
            imu = None if evidence.imu is None else evidence.imu.crop(known)
            windowing = replace(evidence.windowing, span=known)
            vitals = estimate(evidence.scenario.chain, radar, evidence.recording, windowing, imu)
            if any(_matches(hold, pause) for hold in vitals.breath_holds):
                return step * _STEP_S
    return None


def _max_delay(evidence: Evidence, pauses: list[Span]) -> Value:
    delays = []
    for pause in pauses:
        if (delay_s := evidence.cached(_delays_s)[pause]) is None:
            return Value(None, "the chain finds a breath-hold only in hindsight", worst=pause)
        delays.append((delay_s, pause))
    return _largest(delays, evidence.alignment_uncertainty_s)


def _largest(errors: list[tuple[float, Span]], alignment_s: float) -> Value:
    if not errors:
        return Value(None, "the radar found none of the breath-holds")
    error_s, pause = max(errors, key=lambda pair: pair[0])
    interval = (max(0.0, error_s - alignment_s), error_s + alignment_s)
    return Value(error_s, interval=interval, worst=pause)


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    reference = evidence.breathing_reference
    if reference is None or not evidence.recording.of_kind("respiration"):
        return MetricResults()
    poor_pct = 100 * sum(span.overlap_s(poor) for poor in reference.poor) / span.duration_s
    if poor_pct > evidence.scenario.validity.max_poor_reference_pct:
        cure = reference.why_poor or "check its fit"
        why = f"the belt is poor for {poor_pct:.0f} % of the time; {cure}"
        return MetricResults({metric.name: Value(None, why, invalid=True) for metric in _METRICS})

    pauses = [pause for pause in reference.pauses if _matches(pause, span)]
    holds = [hold for hold in evidence.vitals.breath_holds if _matches(hold, span)]
    excused = (*reference.pauses, *reference.poor)
    false = [hold for hold in holds if not any(_matches(hold, other) for other in excused)]
    first_false = next(iter(false), None)
    values = {
        "breath_hold.false_count": exact(len(false), first_false),
        "breath_hold.false_per_hour": exact(3600 * len(false) / span.duration_s, first_false),
    }
    if not pauses:
        none = Value(None, "the belt shows no breath-hold to find", invalid=True)
        return MetricResults({metric.name: values.get(metric.name, none) for metric in _METRICS})

    found = {pause: [hold for hold in holds if _matches(hold, pause)] for pause in pauses}
    missed = [pause for pause, parts in found.items() if not parts]
    starts = [(abs(parts[0].start_s - p.start_s), p) for p, parts in found.items() if parts]
    ends = [
        (abs(min(parts[-1].end_s, span.end_s) - min(p.end_s, span.end_s)), p)
        for p, parts in found.items()
        if parts
    ]
    values[_SENSITIVITY] = exact(100 * (1 - len(missed) / len(pauses)), next(iter(missed), None))
    values["breath_hold.start_error_s"] = _largest(starts, evidence.alignment_uncertainty_s)
    values["breath_hold.end_error_s"] = _largest(ends, evidence.alignment_uncertainty_s)
    if _DELAY in evidence.scenario.limited_metrics():  # it runs the chain many times
        values[_DELAY] = _max_delay(evidence, [pause for _, pause in starts])
    return MetricResults(values)


METRIC_GROUP = MetricGroup(_METRICS, _measure)
