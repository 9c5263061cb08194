"""From beats or breaths to one rate per window."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dsp.estimates import RateWindow
from dsp.references.spans import covered_s
from dsp.signals import Readings, Span

_MOST_BROKEN = 0.2  # of a window that still gets a rate
_LEAST_SPANNED = 0.25  # of a window, by the intervals that reach into it
LEAST_CONFIDENCE = 0.5


def window_rates(
    events: Readings, windows: Sequence[Span], breaks: Sequence[Span]
) -> tuple[RateWindow, ...]:
    """60 over the mean interval inside each window. No interval runs across one of `breaks`."""
    times_s = events.times_s
    whole = covered_s(breaks, times_s[:-1], times_s[1:]) < 1e-6
    confidence = np.minimum(events.values[:-1], events.values[1:])
    rates = []
    for window in windows:
        first, stop = np.searchsorted(times_s, [window.start_s, window.end_s])
        inside = np.arange(first, stop - 1)
        if not whole[inside].any():  # breathing so slow that no whole breath fits
            inside = np.arange(max(first - 1, 0), min(stop, len(whole)))
        inside = inside[whole[inside]]
        intervals_s = times_s[inside + 1] - times_s[inside]
        shares_s = np.diff(
            np.clip(times_s[[inside, inside + 1]], window.start_s, window.end_s), axis=0
        )[0]
        broken_s = sum(window.overlap_s(span) for span in breaks)
        if (
            shares_s.sum() < _LEAST_SPANNED * window.duration_s
            or broken_s > _MOST_BROKEN * window.duration_s
        ):
            rates.append(RateWindow(window.start_s, window.end_s, None))
            continue
        bpm = float(np.average(60 / intervals_s, weights=shares_s))
        sure = float(np.average(confidence[inside], weights=shares_s))
        rates.append(
            RateWindow(
                window.start_s, window.end_s, bpm if sure >= LEAST_CONFIDENCE else None, sure
            )
        )
    return tuple(rates)
