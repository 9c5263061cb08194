"""Whether radars that share a band kept out of each other's frames."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np

from dsp.signals import AdcFrames, FloatArray, Span
from radar_fw.chirp.multiplex import gaps_s
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_METRICS = (
    Metric(
        "radars.frame_gap_ms",
        "ms",
        "Shortest silence between the frames of two radars, less the uncertainty of their "
        "alignment; below 0 they may have overlapped",
        ("radar",),
    ),
)


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    streams = evidence.recording.of_kind("radar")
    radars = {s.name: s.data for s in streams if isinstance(s.data, AdcFrames) and len(s.data)}
    unsure_s = {stream.device: stream.uncertainty_s or 0.0 for stream in evidence.quality}
    bounds_s = []
    for one, other in itertools.combinations(radars, 2):
        starts_s, active_s = _bursts(radars[one])
        inside = (starts_s >= span.start_s) & (starts_s < span.end_s)
        if inside.any():
            gap_s = float(gaps_s(starts_s[inside], active_s, *_bursts(radars[other])).min())
            bounds_s.append(gap_s - unsure_s.get(one, 0.0) - unsure_s.get(other, 0.0))
    if not bounds_s:
        return MetricResults()
    bound_ms = 1000 * min(bounds_s)
    return MetricResults({"radars.frame_gap_ms": Value(bound_ms, interval=(bound_ms, bound_ms))})


def _bursts(adc: AdcFrames) -> tuple[FloatArray, float]:
    """When each frame's chirps begin, and how long they last. A frame is dated at their middle."""
    active_s = adc.read_chirps(0, 0).shape[1] * adc.loop_period_s
    middles_s = adc.start_s + np.arange(adc.frames, dtype=np.float64) / adc.frame_rate_hz
    return middles_s - active_s / 2, active_s


METRIC_GROUP = MetricGroup(_METRICS, _measure)
