"""Whether, and how soon, something alive is found in the cabin."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dsp.answers import NO, YES, Answers
from dsp.signals import BoolArray, Span
from rig.measure.cabin import exact, unmeasured
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value
from rig.plan.cabin import Cabin, Event

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_ALARM, _DETECTION = "child_presence.alarm", "child_presence.detection_s"
_SHARE, _COVERAGE = "child_presence.alarm_pct", "child_presence.coverage_pct"
_METRICS = (
    Metric(_ALARM, "", "1 if anything alive was found, else 0", coverage=_COVERAGE),
    Metric(_DETECTION, "s", "Time from the lock, or else the start, to the first alarm"),
    Metric(_SHARE, "%", "Share of the answered time that had the alarm on", coverage=_COVERAGE),
    Metric(_COVERAGE, "%", "Share of the time that has an answer"),
)
_LAST_FRAME_S = 0.1  # an answer at a span's last frame may be stamped this much after its end
_LEFTOVER_S = 1.0  # an earlier alarm that ends this soon after the lock is not about the child
_MIN_QUIET_S = 10.0  # a shorter watch says little about false alarms


def watched(events: Sequence[Event], span: Span) -> Span:
    """Return the time in which an alarm counts: from a `lock` or a later `enter`, to `unlock`."""

    def first_s(action: str, from_s: float) -> float | None:
        times_s = (event.at_s for event in events if event.action == action)
        return min((at_s for at_s in times_s if from_s <= at_s < span.end_s), default=None)

    start_s = span.start_s
    for action in ("lock", "enter"):
        start_s = first_s(action, start_s) or start_s
    return Span(start_s, first_s("unlock", start_s + 1e-6) or span.end_s)


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    if (answers := evidence.outputs.child_present) is None:
        return MetricResults()
    whole, span = span, watched(evidence.scenario.events, span)
    if (due := answers.due_in(span)) is None:
        return unmeasured(_METRICS, "no answer is due in so short a time; lengthen it")
    series = {f"child_presence.{label}_s": answers.spans_of(label) for label in (YES, NO)}
    held_s, yes = answers.held_s(span), answers.labels == YES
    in_time = (answers.given_s >= span.start_s) & (answers.given_s <= span.end_s + _LAST_FRAME_S)
    counted = answers.answered & in_time & (held_s > 0)
    coverage = exact(answers.share_pct(answers.answered, due))
    if not counted.any():
        silent = dict.fromkeys((_ALARM, _DETECTION, _SHARE), Value(None, "no answer came"))
        return MetricResults(silent | {_COVERAGE: coverage}, series)
    alarms = counted & yes
    detections = alarms & ~_earlier_alarm(answers, span, evidence.scenario)
    detection = _undetected(evidence, span, alarms.any())
    if detections.any():
        detection = exact(round(answers.given_s[np.argmax(detections)] - span.start_s, 6))
    values = {
        _ALARM: exact(alarms.any(), answers.first(alarms, span)),
        _DETECTION: detection,
        _SHARE: exact(round(100 * held_s[alarms].sum() / held_s[counted].sum(), 6)),
        _COVERAGE: coverage,
    }
    warnings: tuple[str, ...] = ()
    stray = answers.first(yes & ~alarms, whole)
    if stray and (_begins_with_entry(span, evidence.scenario) or not alarms.any()):
        warnings = (
            f"child_presence: the alarm was on at {stray.start_s:.1f} s, but counts only from "
            f"{span.start_s:g} to {span.end_s:g} s",
        )
    elif stray and not np.any(answers.labels == NO):
        warnings = (
            f"child_presence: the alarm was already on at {stray.start_s:.1f} s and was never "
            "off; only an empty cabin can tell this from a radar that always alarms",
        )
    if evidence.scenario.replay and not alarms.any() and span.duration_s < _MIN_QUIET_S:
        warnings += (f"child_presence: only {span.duration_s:.1f} s of the recording count",)
    return MetricResults(values, series, warnings=warnings)


def _begins_with_entry(span: Span, cabin: Cabin) -> bool:
    return any(event.action == "enter" and event.at_s == span.start_s for event in cabin.events)


def _earlier_alarm(answers: Answers, span: Span, cabin: Cabin) -> BoolArray:
    """Mark an alarm that was on before `span` began, unless it can be about the child.

    It cannot if the cabin was still empty, or if the device withdraws it at once.
    """
    marked = np.zeros(len(answers.labels), dtype=bool)
    before = int(np.searchsorted(answers.given_s, span.start_s)) - 1
    if before < 0 or answers.labels[before] != YES:
        return marked
    cleared = before + np.flatnonzero(answers.labels[before:] == NO)
    withdrawn = len(cleared) and answers.given_s[cleared[0]] <= span.start_s + _LEFTOVER_S
    if withdrawn or (_begins_with_entry(span, cabin) and len(cabin.everyone) == 1):
        marked[before : cleared[0] if len(cleared) else None] = True
    return marked


def _undetected(evidence: Evidence, span: Span, alarmed: bool) -> Value:
    """Say why there is no detection. A replay that ends before one is due is to blame itself."""
    limit = evidence.scenario.all_limits().get(_DETECTION)
    allowed_s = (limit and limit.max) or 0.0
    at_the_end = evidence.scenario.replay and span.end_s == evidence.span.end_s
    if at_the_end and span.duration_s + _LAST_FRAME_S < allowed_s:
        why = f"the recording ends after {span.duration_s:.1f} of the {allowed_s:g} s allowed"
        return Value(None, f"{why}; replay a longer one", invalid=True)
    return Value(None, "no new alarm came" if alarmed else "no alarm came")


METRIC_GROUP = MetricGroup(_METRICS, _measure)
