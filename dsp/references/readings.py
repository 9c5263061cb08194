"""Windowed rates from a device that reports rates rather than a waveform."""

from collections.abc import Sequence

import numpy as np

from dsp.estimates import RateWindow, ReferenceRates, unrated
from dsp.signals import Readings, Span
from dsp.spans import merged

_MIN_SHARE = 0.5  # of a window, that fresh readings must cover
_FRESH_STEPS = 1.5  # a reading speaks for this many usual steps either side of its stamp
_MIN_FRESH_S, _MAX_FRESH_S = 0.25, 5.0


def window_readings(
    readings: Readings, windows: Sequence[Span], cycle_s: float | None = None
) -> tuple[RateWindow, ...]:
    """The time average of the readings over each window.

    Each instant takes its nearest reading, if that is fresh. NaN, zero and negative values are
    how devices say that they have no rate. `cycle_s` is how often a device is stated to report.
    """
    stamped = np.flatnonzero(np.isfinite(readings.times_s))
    order = stamped[np.argsort(readings.times_s[stamped], kind="stable")]
    times_s, values = readings.times_s[order], np.ravel(readings.values)[order]
    steps_s = np.diff(np.unique(times_s))
    if not len(steps_s):
        return unrated(windows)
    fresh_s = min(_FRESH_STEPS * float(np.median(steps_s)), _MAX_FRESH_S)
    if cycle_s is not None:
        fresh_s = max(cycle_s, _MIN_FRESH_S)
    halfway_s = (times_s[1:] + times_s[:-1]) / 2
    valid = np.isfinite(values) & (values > 0)
    from_s = np.maximum(times_s - fresh_s, np.r_[-np.inf, halfway_s])[valid]
    to_s = np.minimum(times_s + fresh_s, np.r_[halfway_s, np.inf])[valid]
    values = values[valid]
    rates = []
    for window in windows:
        near = slice(np.searchsorted(to_s, window.start_s), np.searchsorted(from_s, window.end_s))
        held_s = np.minimum(to_s[near], window.end_s) - np.maximum(from_s[near], window.start_s)
        enough = held_s.sum() >= _MIN_SHARE * window.duration_s - 1e-9
        bpm = float(np.average(values[near], weights=held_s)) if enough else None
        rates.append(RateWindow(window.start_s, window.end_s, bpm))
    return tuple(rates)


def reference_from_rates(readings: Readings, windows: Sequence[Span]) -> ReferenceRates:
    """A reference from timestamped rates. A single reading is a constant rate for all time."""
    if len(readings) == 1 and 0 < (bpm := float(readings.values.item())) < np.inf:
        return ReferenceRates(tuple(RateWindow(w.start_s, w.end_s, bpm) for w in windows))
    rates = window_readings(readings, windows)
    return ReferenceRates(rates, poor=merged(rate.span for rate in rates if rate.bpm is None))
