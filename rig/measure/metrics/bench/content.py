"""Stores the fingerprint of a replayed recording, by which `overall` counts it only once."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dsp.signals import Readings, Span
from rig.measure.metric import MetricGroup, MetricResults

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    if not evidence.replayed or span != evidence.span:
        return MetricResults()
    from dsp.agreement import fingerprints

    if (radar := evidence.radar) is not None:
        found = fingerprints.of_frames(radar)
    else:
        streams = (s for s in evidence.recording.streams if s.kind.startswith("reported_"))
        found = fingerprints.of_reports([s.data for s in streams if isinstance(s.data, Readings)])
    return MetricResults(series=found.as_series())


METRIC_GROUP = MetricGroup((), _measure)
