"""From beats or breaths to one rate per window."""

from collections.abc import Sequence

import numpy as np

from dsp.estimates import RateWindow
from dsp.signals import FloatArray, Span
from dsp.spans import bounds, covered_s


def event_rates(
    events_s: FloatArray, windows: Sequence[Span], left_out: Sequence[Span] = ()
) -> tuple[RateWindow, ...]:
    """60 over the mean interval of the events inside each window clear of `left_out`."""
    starts_s, ends_s = bounds(windows)
    firsts, stops = np.searchsorted(events_s, starts_s), np.searchsorted(events_s, ends_s)
    usable = (stops - firsts >= 2) & (covered_s(left_out, starts_s, ends_s) < 1e-6)
    rates = []
    for window, first, stop, ok in zip(windows, firsts, stops, usable, strict=True):
        bpm = None
        if ok:
            bpm = float(60 * (stop - first - 1) / (events_s[stop - 1] - events_s[first]))
        rates.append(RateWindow(window.start_s, window.end_s, bpm))
    return tuple(rates)
