"""The activity named in each window, against the one that the scenario gives its occupant."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dsp.signals import Span
from rig.measure.cabin import asked_for, exact, unmeasured
from rig.measure.metric import Metric, MetricGroup, MetricResults

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_ACCURACY, _COVERAGE = "activity.accuracy_pct", "activity.coverage_pct"
_METRICS = (
    Metric(_ACCURACY, "%", "Share of all the time that is named rightly"),
    Metric(_COVERAGE, "%", "Share of the time that has an answer"),
)


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    answers = evidence.outputs.activity
    if answers is None or not asked_for(evidence, "activity."):
        return MetricResults()
    from rig.measure.classifiers.tasks.activity import planned_label

    if evidence.replayed and evidence.scenario.occupants is None:
        return unmeasured(_METRICS, "a replay does not say what was done; list its `occupants`")
    if (planned := planned_label(evidence.scenario)) is None:
        return unmeasured(_METRICS, "several things go on at once; give the scenario one activity")
    if (due := answers.due_in(span)) is None:
        return unmeasured(_METRICS, "no whole window fits; lengthen the scenario or segment")
    right = answers.labels == planned
    values = {
        _ACCURACY: exact(answers.share_pct(right, due), answers.first(~right, due)),
        _COVERAGE: exact(answers.share_pct(answers.answered, due)),
    }
    series = {
        "activity.planned": np.array(planned),
        "activity.found": answers.labels,
        "activity.windows_s": np.column_stack([answers.starts_s, answers.ends_s]),
    }
    return MetricResults(values, series)


METRIC_GROUP = MetricGroup(_METRICS, _measure)
