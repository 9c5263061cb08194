"""What the device under test draws from the bench's supplies."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dsp.signals import Readings, Span
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_MAX_GAP_S = 2.0
_BLOCKS = 8
_STUDENT_95 = 2.365  # for the means of that many blocks
_METRICS = (
    Metric("power.mean_mw", "mW", "Mean power, summed over the measuring supplies", ("power",)),
    Metric("power.peak_mw", "mW", "Highest reading; a supply misses shorter bursts", ("power",)),
)


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    supplies = [s.data for s in evidence.recording.of_kind("power") if isinstance(s.data, Readings)]
    if not supplies:
        return MetricResults()
    inside = [readings.crop(span) for readings in supplies]
    gap_s = max(np.diff([span.start_s, *each.times_s, span.end_s]).max() for each in inside)
    if gap_s > _MAX_GAP_S or min(map(len, inside)) < _BLOCKS:
        why = f"a supply gave too few readings, and none for {gap_s:.1f} s"
        return MetricResults({metric.name: Value(None, why, invalid=True) for metric in _METRICS})

    times_s = inside[0].times_s
    total_mw = 1000 * np.sum([np.interp(times_s, e.times_s, e.values) for e in inside], axis=0)
    mean_mw, peak_mw = float(total_mw.mean()), float(total_mw.max())
    # Neighbouring readings are alike, so the spread is taken between blocks of them.
    blocks_mw = [block.mean() for block in np.array_split(total_mw, _BLOCKS)]
    margin_mw = _STUDENT_95 * float(np.std(blocks_mw, ddof=1) / np.sqrt(_BLOCKS))
    peak_s = float(times_s[total_mw.argmax()])
    return MetricResults(
        {
            "power.mean_mw": Value(mean_mw, interval=(mean_mw - margin_mw, mean_mw + margin_mw)),
            "power.peak_mw": Value(peak_mw, worst=Span(peak_s, peak_s)),
        }
    )


METRIC_GROUP = MetricGroup(_METRICS, _measure)
