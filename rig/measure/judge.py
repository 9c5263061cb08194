"""Measures a scenario's metrics, and compares them with its limits."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from dsp.signals import Span
from rig.measure import catalogue
from rig.measure.evidence import Evidence
from rig.measure.metric import MetricResults, Value
from rig.measure.plan_checks.limits import scenario_warnings, with_floors
from rig.measure.under_test import outputs_behind
from rig.model import updated
from rig.plan.decision import Decision, Limit, decide
from rig.plan.scenario import Scenario
from rig.results.record import Measurement, Verdict, worst

_UNMEASURED = Value(None, "the recording holds nothing to measure it from", invalid=True)


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    reasons: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    measurements: tuple[Measurement, ...] = ()
    observations: tuple[Measurement, ...] = ()
    series: Mapping[str, NDArray[Any]] | None = None


@dataclass(frozen=True)
class _Part:
    """The whole scenario (no name), a segment, or the time of an event."""

    name: str | None
    span: Span
    limits: Mapping[str, Limit]


@dataclass(frozen=True)
class Measured:
    """The metrics of a scenario, before they are compared with its limits."""

    whole: MetricResults
    parts: Sequence[tuple[_Part, Mapping[str, Value]]]


def metric_values(evidence: Evidence) -> dict[str, float | None]:
    """Measure every metric that applies to the whole recording. The chain must have run."""
    values = _measure(evidence, evidence.span).values
    return {name: _finite(value.value) for name, value in values.items()}


def measure(evidence: Evidence) -> Measured:
    """Measure the whole scenario, each segment and each event. The chain must have run."""
    whole = _measure(evidence, evidence.span)
    parts = [
        (part, whole.values if part.name is None else _values_in(evidence, part))
        for part in _parts(evidence.scenario)
    ]
    return Measured(whole, parts)


def judge(evidence: Evidence, measured: Measured, rig_faults: Sequence[str] = ()) -> Judgement:
    """Compare the measured values with the scenario's limits.

    Args:
        evidence: The scenario and its recording.
        measured: What `measure` gave for them.
        rig_faults: Faults of the bench. Any makes the verdict `invalid`.

    Returns:
        The verdict. With bad evidence it gives the values, but no limit counts as met or missed.
    """
    scenario, whole = evidence.scenario, measured.whole
    bad_evidence = (*rig_faults, *whole.invalid)
    judged, observed = [], []
    for part, values in measured.parts:
        # A coverage that was not measured adds nothing to the limit that it would have guarded.
        floored = with_floors(part.limits).items()
        limits = {name: limit for name, limit in floored if name in part.limits or name in values}
        for name, limit in limits.items():
            measurement = judge_value(name, values.get(name, _UNMEASURED), limit, scenario.decision)
            changes = {"segment": part.name, "default_limit": limit != part.limits.get(name)}
            if bad_evidence:
                changes["verdict"] = "invalid"
            judged.append(updated(measurement, **changes))
        observed += [
            updated(_observed(name, value), segment=part.name)
            for name, value in values.items()
            if name not in limits and (part.name is None or value.value is not None)
        ]

    verdict = worst(measurement.verdict or "not_run" for measurement in judged)
    reasons = tuple(dict.fromkeys(reason_for(m) for m in judged if m.verdict != "pass"))
    if bad_evidence:
        verdict, reasons = "invalid", bad_evidence
    elif not judged:
        reasons = ("recorded, but not judged: the scenario has no limits",)
    warnings = (*scenario_warnings(scenario), *evidence.recording.warnings, *whole.warnings)
    warnings = tuple(dict.fromkeys(warnings))
    return Judgement(verdict, reasons, warnings, tuple(judged), tuple(observed), whole.series)


def unjudged(scenario: Scenario, verdict: Verdict, reasons: Sequence[str]) -> Judgement:
    """List the limits, each without a value, of a scenario that gave nothing to measure."""
    measurements = (
        updated(
            _observed(name, Value(None)),
            min=limit.min,
            max=limit.max,
            segment=part.name,
            verdict="not_run",
        )
        for part in _parts(scenario)
        for name, limit in part.limits.items()
    )
    return Judgement(verdict, tuple(reasons), measurements=tuple(measurements))


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    """Measure every group. A metric of an output that was not given has no value."""
    results = MetricResults.merged(
        [group.measure(evidence, span) for group in catalogue.metric_groups()]
    )
    missing, limited = evidence.outputs.missing, evidence.scenario.limited_metrics()
    values = dict(results.values)
    for name in (*results.values, *sorted(limited)):
        if lacking := [missing[output] for output in outputs_behind(name) if output in missing]:
            values[name] = Value(None, lacking[0].why, lacking[0].invalid)
            if name not in limited:
                del values[name]
    return replace(results, values=values, series={**evidence.outputs.series, **results.series})


def _values_in(evidence: Evidence, part: _Part) -> Mapping[str, Value]:
    if part.span.duration_s > 0 and evidence.span.contains(part.span):
        return _measure(evidence, part.span).values
    why = f"the segment runs past the recording's {evidence.span.end_s:.1f} s"
    return dict.fromkeys(with_floors(part.limits), Value(None, why, invalid=True))


def _parts(scenario: Scenario) -> Iterator[_Part]:
    yield _Part(None, Span(0.0, scenario.duration_s), scenario.all_limits())
    for segment in scenario.segments:
        span = Span(segment.start_s, segment.end_s or scenario.duration_s)
        yield _Part(segment.id, span, segment.limits)
    for event in scenario.events:
        span = Span(event.at_s, min(event.at_s + event.duration_s, scenario.duration_s))
        yield _Part(f"{event.action} at {event.at_s:g} s", span, {})


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None


def _observed(name: str, value: Value) -> Measurement:
    number = _finite(value.value)
    bounded = value.interval is not None and all(map(math.isfinite, value.interval))
    return Measurement(
        name=name,
        value=number,
        unit=catalogue.metrics()[name].unit,
        interval=value.interval if bounded and number is not None else None,
        worst_s=value.worst and (value.worst.start_s, value.worst.end_s),
        note=value.why_missing if number is None or value.invalid else "",
    )


def judge_value(name: str, value: Value, limit: Limit, decision: Decision) -> Measurement:
    measurement = _observed(name, value)
    changes: dict[str, Any] = {"min": limit.min, "max": limit.max}
    if measurement.value is None or value.invalid:
        changes["verdict"] = "invalid" if value.invalid else "fail"
    else:
        outcome = decide(measurement.value, measurement.interval, limit, decision)
        changes |= {"verdict": outcome.verdict, "margin": outcome.margin}
        marginal = limit.is_close(measurement.value, measurement.unit)
        changes |= {"marginal": marginal, "note": outcome.note}
    return updated(measurement, **changes)


def reason_for(m: Measurement) -> str:
    """Say which limit was missed, by how much, and when."""
    name = m.name + (f" in `{m.segment}`" if m.segment else "")
    if m.value is None or m.margin is None:
        return f"{name} could not be measured: {m.note or 'it has no finite value'}"
    text = f"{name} is {_amount(m.value, m.unit)}"
    if m.max is not None and m.value > m.max:
        text += f", {_amount(m.value - m.max, m.unit)} above its maximum of {m.max:g}"
    elif m.min is not None and m.value < m.min:
        text += f", {_amount(m.min - m.value, m.unit)} below its minimum of {m.min:g}"
    text += " (the default floor)" if m.default_limit else ""
    text += f"; {m.note}" if m.note else ""
    if m.worst_s is None:
        return text
    start, end = (f"{time_s:.0f}" for time_s in m.worst_s)
    return text + (f"; worst at {start} s" if start == end else f"; worst from {start} to {end} s")


def _amount(number: float, unit: str) -> str:
    return f"{number:.4g} {unit}".rstrip()
