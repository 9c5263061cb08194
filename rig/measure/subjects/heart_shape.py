"""The peaks in one cycle of the chain's heart waveform. No reference measures them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dsp.signals import Span
from rig.measure.cabin import asked_for, exact, unmeasured
from rig.measure.subject import Findings, Metric, Subject, Value

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_PEAKS, _RATIO = "heart_shape.peaks_per_cycle", "heart_shape.first_peak_ratio"
_METRICS = (
    Metric(_PEAKS, "", "Peaks in the mean heartbeat; a measurement, not a diagnosis", ("radar",)),
    Metric(_RATIO, "", "The height of its first peak against that of its second", ("radar",)),
)


def _measure(evidence: Evidence, span: Span) -> Findings:
    if not asked_for(evidence, "heart_shape."):
        return Findings()
    from dsp.heart_shape import heart_shape

    if (waveform := evidence.vitals.heart_waveform) is None:
        return unmeasured(_METRICS, "the chain gives no heart waveform", invalid=False)
    if (shape := heart_shape(waveform.crop(span), evidence.vitals.beats_s)) is None:
        return unmeasured(_METRICS, "the beats are too few or too noisy", invalid=False)

    ratio = Value(None, "the cycle has one peak only")
    if (number := shape.first_peak_ratio) is not None:
        two = list(shape.peaks[:2])
        reach = 1.96 * number * float(np.linalg.norm(shape.error[two] / shape.cycle[two]))
        ratio = Value(number, interval=(max(0.0, number - reach), number + reach))
    times_s = np.linspace(0, shape.period_s, len(shape.cycle))
    series = {
        "heart_shape.cycle": np.array([times_s, shape.cycle, shape.error]),
        "heart_shape.peaks": np.array(shape.peaks),
    }
    return Findings({_PEAKS: exact(len(shape.peaks)), _RATIO: ratio}, series)


SUBJECT = Subject(_METRICS, _measure)
