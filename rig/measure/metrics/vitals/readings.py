"""Single readings against the reference, since a window's mean can hide them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dsp.agreement import STATISTICS, Pairs
from dsp.estimates import ReferenceRates
from dsp.signals import Readings, Span
from rig.measure.metric import Value

OF_SINGLE_READINGS = tuple(
    name for name in STATISTICS if name.startswith(("within_", "max_error", "p95_error"))
)


def pair_readings(readings: Readings, reference: ReferenceRates, spans: Sequence[Span]) -> Pairs:
    """Pair each reading with the reference at its time, where the reference has a rate.

    A device may report each beat's rate or a mean. So the reference is the value nearest to the
    reading, between the reference's own momentary rate and its window mean.

    Args:
        readings: With any stated delay taken off.
        reference: With its windows.
        spans: The time to judge, in order.
    """
    from dsp.spans import within  # its package loads scipy

    rated = [window for window in reference.rate if window.bpm is not None]
    bpm, times_s = np.ravel(readings.values), readings.times_s
    judged = np.isfinite(bpm) & (bpm > 0) & within(times_s, spans)
    judged &= within(times_s, _referenced(reference))
    judged &= ~within(times_s, (*reference.poor, *reference.pauses))
    bpm, times_s = bpm[judged], times_s[judged]
    if not len(bpm):
        return Pairs(times_s, times_s, bpm, bpm)
    middles_s = np.array([(window.start_s + window.end_s) / 2 for window in rated])
    mean_bpm = np.interp(times_s, middles_s, np.array([window.bpm for window in rated]))
    momentary_bpm = mean_bpm
    if reference.readings is not None and len(reference.readings):
        momentary_bpm = np.interp(times_s, reference.readings.times_s, reference.readings.values)
    nearest = np.clip(bpm, np.minimum(mean_bpm, momentary_bpm), np.maximum(mean_bpm, momentary_bpm))
    # Each lasts a window, so that readings close together add no certainty.
    return Pairs(times_s, times_s + rated[0].span.duration_s, bpm, nearest)


def _referenced(reference: ReferenceRates) -> list[Span]:
    """List the windows that have a rate. The last one lasts as long as the reference does."""
    spans = [window.span for window in reference.rate if window.bpm is not None]
    if spans and reference.rate[-1].bpm is not None and reference.readings:
        end_s = max(spans[-1].end_s, float(reference.readings.times_s[-1]))
        spans[-1] = Span(spans[-1].start_s, end_s)
    return spans


def or_worse_reading(
    name: str, value: Value, readings: Pairs | None, reference_bpm: float
) -> Value:
    """Return the worse of a statistic over windows and over single readings, where it is theirs.

    Args:
        name: The statistic.
        value: Its value over windows.
        readings: From `pair_readings`.
        reference_bpm: The bound on the reference's offset.
    """
    if name not in OF_SINGLE_READINGS or not readings or value.value is None:
        return value
    statistic = STATISTICS[name]
    single, sign = statistic.value(readings), -1 if name.startswith("within_") else 1
    if single is None or sign * (single - value.value) <= 1e-9:
        return value
    return Value(
        single, interval=statistic.interval(readings, reference_bpm), worst=readings.worst()
    )
