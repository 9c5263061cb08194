"""The peaks in one cycle of the chain's heart waveform. No reference measures them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dsp.signals import Span
from rig.measure.cabin import asked_for, exact, unmeasured
from rig.measure.metric import Metric, MetricGroup, MetricResults

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_PEAKS = "heart_shape.peaks_per_cycle"
_METRICS = (
    Metric(_PEAKS, "", "Peaks in the mean heartbeat; a measurement, not a diagnosis", ("radar",)),
)
_DRAWN_PEAKS = (
    "heart_shape: the twin draws the peaks that `pulse_peaks` asks for, so a count of them there "
    "tests the counting, and says nothing about real hearts"
)


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    if not asked_for(evidence, "heart_shape."):
        return MetricResults()
    from dsp.heart_shape import heart_shape

    if (waveform := evidence.vitals.heart_waveform) is None:
        return unmeasured(_METRICS, "the chain gives no heart waveform", invalid=False)
    if (shape := heart_shape(waveform.crop(span), evidence.vitals.beats_s)) is None:
        return unmeasured(_METRICS, "the beats are too few or too noisy", invalid=False)

    times_s = np.linspace(0, shape.period_s, len(shape.cycle))
    series = {
        "heart_shape.cycle": np.array([times_s, shape.cycle, shape.error]),
        "heart_shape.peaks": np.array(shape.peaks),
    }
    drawn = any(occupant.pulse_peaks for occupant in evidence.scenario.everyone)
    warnings = (_DRAWN_PEAKS,) if drawn else ()
    return MetricResults({_PEAKS: exact(len(shape.peaks))}, series, warnings=warnings)


METRIC_GROUP = MetricGroup(_METRICS, _measure)
