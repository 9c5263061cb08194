"""The activity named in each window, against the one that the scenario gives its occupant."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dsp.signals import FloatArray, Span
from rig.measure.cabin import UnsuitableRadar, asked_for, exact, unmeasured
from rig.measure.metric import Metric, MetricGroup, MetricResults

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_ACCURACY, _COVERAGE = "activity.accuracy_pct", "activity.coverage_pct"
_METRICS = (
    Metric(_ACCURACY, "%", "Share of all the 4 s windows that are named rightly", ("radar",)),
    Metric(_COVERAGE, "%", "Share of the windows with enough frames for an answer", ("radar",)),
)
_NO_ANSWER = "no answer"
_WINDOWS_SHOWN = 3


@dataclass(frozen=True)
class _Named:
    spans: list[Span]
    labels: NDArray[np.str_]
    series: dict[str, NDArray[Any]]
    warnings: tuple[str, ...]


def _classify_windows(evidence: Evidence) -> _Named:
    from dsp.activity.doppler import SPEEDS_M_S
    from dsp.activity.features import features
    from rig.measure.classifiers.model import classifier_for
    from rig.measure.classifiers.tasks.activity import TASK, windows

    classifier = classifier_for(TASK, evidence)
    spans, labels = [], []
    shown: list[FloatArray] = []
    for span, picture in windows(evidence):
        spans.append(span)
        labels.append(classifier.predict(features(picture)[None])[0] if picture else _NO_ANSWER)
        if picture and len(shown) == len(spans) - 1 < _WINDOWS_SHOWN:
            shown.append(picture.by_speed)
    series: dict[str, NDArray[Any]] = {
        "activity.found": np.array(labels),
        "activity.windows_s": np.array([(span.start_s, span.end_s) for span in spans]),
    }
    if shown:
        series["activity.db"] = np.vstack(shown).astype(np.float32)
        series["activity.extent"] = np.r_[0, spans[len(shown) - 1].end_s, SPEEDS_M_S[[0, -1]]]
    return _Named(spans, np.array(labels), series, classifier.warnings(evidence))


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    if not asked_for(evidence, "activity."):
        return MetricResults()
    from rig.measure.classifiers.tasks.activity import planned_label

    if evidence.replayed and evidence.scenario.occupants is None:
        return unmeasured(_METRICS, "a replay does not say what was done; list its `occupants`")
    if (planned := planned_label(evidence.scenario)) is None:
        return unmeasured(_METRICS, "several things go on at once; give the scenario one activity")
    try:
        named = evidence.cached(_classify_windows)
    except UnsuitableRadar as error:
        return unmeasured(_METRICS, str(error))
    chosen = [i for i, w in enumerate(named.spans) if w.overlap_s(span) >= 0.99 * w.duration_s]
    if not chosen:
        return unmeasured(_METRICS, "no whole window fits; lengthen the scenario or segment")
    found = named.labels[chosen]
    first_wrong = next((named.spans[i] for i in chosen if named.labels[i] != planned), None)
    values = {
        _ACCURACY: exact(100 * np.mean(found == planned), first_wrong),
        _COVERAGE: exact(100 * np.mean(found != _NO_ANSWER)),
    }
    series = named.series | {"activity.planned": np.array(planned)}
    return MetricResults(values, series, warnings=named.warnings)


METRIC_GROUP = MetricGroup(_METRICS, _measure)
