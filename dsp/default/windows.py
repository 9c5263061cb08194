"""From beats or breaths to one rate per window."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from dsp.estimates import RateWindow
from dsp.signals import Readings, Span
from dsp.spans import bounds, covered_s

_MAX_BROKEN = 0.2  # of a window that still gets a rate
_MIN_SPANNED = 0.25  # of a window, by the intervals that count for it


def window_rates(
    events: Readings, windows: Sequence[Span], breaks: Sequence[Span], min_confidence: float
) -> tuple[RateWindow, ...]:
    """Compute each window's rate from the intervals between events.

    Args:
        events: Beats or breaths. Each value is the log-odds that the rate around it is right.
        windows: The windows to rate.
        breaks: Spans that no interval may cross.
        min_confidence: A window with a lower confidence gets no rate.

    Returns:
        One entry per window.
    """
    starts_s, ends_s = events.times_s[:-1], events.times_s[1:]
    whole = covered_s(breaks, starts_s, ends_s) < 1e-6
    log_odds = (events.values[:-1] + events.values[1:]) / 2
    rates = []
    for window, broken_s in zip(windows, covered_s(breaks, *bounds(windows)), strict=True):
        first, stop = np.searchsorted(events.times_s, [window.start_s, window.end_s])
        counted = np.arange(first, stop - 1)
        if not whole[counted].any():  # breathing so slow that no whole breath fits
            counted = np.arange(max(first - 1, 0), min(stop, len(whole)))
        counted = counted[whole[counted]]
        shares_s = np.minimum(ends_s[counted], window.end_s)
        shares_s -= np.maximum(starts_s[counted], window.start_s)
        bpm = confidence = None
        spanned, broken = shares_s.sum() / window.duration_s, broken_s / window.duration_s
        if spanned >= _MIN_SPANNED and broken <= _MAX_BROKEN:
            confidence = float(expit(np.average(log_odds[counted], weights=shares_s)))
            if confidence >= min_confidence:
                intervals_s = ends_s[counted] - starts_s[counted]
                bpm = float(np.average(60 / intervals_s, weights=shares_s))
        rates.append(RateWindow(window.start_s, window.end_s, bpm, confidence))
    return tuple(rates)
