"""Whether, and how soon, something alive is found in the cabin."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dsp.answers import NO, YES
from dsp.signals import Span
from rig.measure.cabin import exact, unmeasured
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value
from rig.plan.cabin import Event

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
    detection = Value(None, "no alarm came")
    if alarms.any():
        detection = exact(round(answers.given_s[np.argmax(alarms)] - span.start_s, 6))
    values = {
        _ALARM: exact(alarms.any(), answers.first(alarms, span)),
        _DETECTION: detection,
        _SHARE: exact(round(100 * held_s[alarms].sum() / held_s[counted].sum(), 6)),
        _COVERAGE: coverage,
    }
    warnings: tuple[str, ...] = ()
    stray = answers.first(yes & ~alarms, whole)
    entered = any(e.action == "enter" and e.at_s == span.start_s for e in evidence.scenario.events)
    if stray and (entered or not alarms.any()):
        warnings = (
            f"child_presence: the alarm was on at {stray.start_s:.1f} s, but counts only from "
            f"{span.start_s:g} to {span.end_s:g} s",
        )
    return MetricResults(values, series, warnings=warnings)


METRIC_GROUP = MetricGroup(_METRICS, _measure)
