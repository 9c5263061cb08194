"""Whether somebody was found."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dsp.answers import NO, YES
from dsp.signals import Span
from rig.measure.cabin import asked_for, exact
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_DETECTED, _SHARE, _COVERAGE = "presence.detected", "presence.detected_pct", "presence.coverage_pct"
_METRICS = (
    Metric(_DETECTED, "", "1 if someone was found at any time, else 0", coverage=_COVERAGE),
    Metric(_SHARE, "%", "Share of the time in which someone was found", coverage=_COVERAGE),
    Metric(_COVERAGE, "%", "Share of the time that has an answer"),
)


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    answers = evidence.outputs.presence
    if answers is None:
        names = evidence.scenario.limited_metrics() & {_DETECTED, _SHARE, _COVERAGE}
        why = "the chain gives one answer on presence, for the whole scenario"
        values = dict.fromkeys(sorted(names), Value(None, why, invalid=True))
        if span == evidence.span:
            values[_DETECTED] = exact(evidence.vitals.presence)
        return MetricResults(values)
    due, yes = answers.due_in(span) or span, answers.labels == YES
    coverage_pct, first = answers.share_pct(answers.answered, due), answers.first(yes, span)
    silent = Value(None, "no answer came")
    values = {
        _DETECTED: exact(first is not None, first) if coverage_pct else silent,
        _SHARE: exact(answers.share_pct(yes, due)) if coverage_pct else silent,
        _COVERAGE: exact(coverage_pct),
    }
    series = {f"presence.{label}_s": answers.spans_of(label) for label in (YES, NO)}
    shown = asked_for(evidence, "presence.") or evidence.scenario.chain.under_test == "device"
    return MetricResults(values, series if shown else {})


METRIC_GROUP = MetricGroup(_METRICS, _measure)
