"""Talking and large movements that the radar shows, against the scenario's events."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dsp.signals import Span
from rig.measure.cabin import asked_for, exact, unmeasured
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value
from rig.plan.cabin import Action

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_SLACK_S = 6.0  # a spoken breath may outlast the cue by its whole length
_Spans = tuple[Span, ...]


@dataclass(frozen=True)
class _Flag:
    prefix: str
    action: Action
    either_way: tuple[Action, ...]  # during these a flag is neither due nor false
    find: Callable[[Evidence], _Spans | Value]  # or why it cannot be looked for

    @property
    def metrics(self) -> tuple[Metric, ...]:
        rows = (
            ("sensitivity_pct", "%", f"Share of the `{self.action}` events that were flagged"),
            ("start_error_s", "s", "Largest gap between an event's start and its flag's"),
            ("false_count", "", "Flags that lie mostly outside every such event"),
            ("false_per_hour", "/h", "The same, per hour"),
        )
        floor = {"start_error_s": f"{self.prefix}.sensitivity_pct"}
        return tuple(
            Metric(f"{self.prefix}.{name}", unit, text, ("radar",), floor.get(name))
            for name, unit, text in rows
        )


def movements(evidence: Evidence) -> _Spans | Value:
    found = evidence.outputs.movements
    return Value(None, "the chain gives no movements") if found is None else found


def speech(evidence: Evidence) -> _Spans | Value:
    from dsp.breathing.fusion import fused_speech
    from dsp.breathing.speech import find_speech

    outputs = evidence.outputs
    if outputs.talking is not None:
        return outputs.talking
    if (waveform := outputs.vitals.breathing_waveform) is None:
        return Value(None, "the chain gives no breathing waveform")
    moved = outputs.vitals.movements if outputs.movements is None else outputs.movements
    excused = (*outputs.vitals.breath_holds, *moved)
    if outputs.fused_breathing:
        return fused_speech(outputs.fused_breathing, excused)
    return find_speech(waveform, excused)


_FLAGS = (
    _Flag("talking", "talk", (), speech),
    _Flag("movement", "move", ("steer", "shoulder_check", "drink"), movements),
)


def _mostly_in(part: Span, spans: list[Span], slack_s: float = 0.0) -> bool:
    from dsp.spans import merged

    wider = merged(Span(span.start_s - slack_s, span.end_s + slack_s) for span in spans)
    return sum(map(part.overlap_s, wider)) >= part.duration_s / 2


def _score(flag: _Flag, evidence: Evidence, span: Span) -> MetricResults:
    found = evidence.cached(flag.find)
    if isinstance(found, Value):
        return unmeasured(flag.metrics, found.why_missing, found.invalid)
    events = [(e.action, Span(e.at_s, e.end_s)) for e in evidence.scenario.events]
    allowed = [when for action, when in events if action in (flag.action, *flag.either_way)]
    due = [when for action, when in events if action == flag.action and _mostly_in(when, [span])]
    # A flag that is up all the time is false, and finds nothing.
    true = [each for each in found if _mostly_in(each, allowed, _SLACK_S)]
    false = [each for each in found if each not in true and each.overlap_s(span)]
    starts_s = {
        event: next((each.start_s for each in true if each.overlap_s(event)), None) for event in due
    }
    missed = [event for event, start_s in starts_s.items() if start_s is None]
    errors = [(abs(s - event.start_s), event) for event, s in starts_s.items() if s is not None]

    sensitivity = error = Value(None, f"there is no `{flag.action}` event to find", invalid=True)
    if due:
        sensitivity = exact(100 * len(errors) / len(due), next(iter(missed), None))
        error = Value(None, "no event was flagged")
    if errors:
        error = exact(*max(errors, key=lambda pair: pair[0]))
    first_false = next(iter(false), None)
    counts = (exact(len(false) * scale, first_false) for scale in (1, 3600 / span.duration_s))
    names = (metric.name for metric in flag.metrics)
    return MetricResults(
        dict(zip(names, (sensitivity, error, *counts), strict=True)),
        {f"{flag.prefix}.spans": np.array([(s.start_s, s.end_s) for s in found]).reshape(-1, 2)},
    )


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    asked = [flag for flag in _FLAGS if asked_for(evidence, f"{flag.prefix}.")]
    return MetricResults.merged([_score(flag, evidence, span) for flag in asked])


METRIC_GROUP = MetricGroup(tuple(metric for flag in _FLAGS for metric in flag.metrics), _measure)
