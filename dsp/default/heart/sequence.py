"""Picks a train of events from a signal that peaks at each, given about how far apart they are."""

from __future__ import annotations

import numpy as np

from dsp.signals import FloatArray, IntArray

_MIN_GAP, _MAX_GAP = 0.6, 1.6  # of the expected interval


def pick_events(evidence: FloatArray, periods: FloatArray, spread: float) -> IntArray:
    """The indices with the most `evidence` (a log-likelihood) less the cost of their intervals.

    `periods` holds the interval expected at each sample, in samples, and `spread` the share by
    which intervals usually differ from it. The cost has long tails, to let an early beat through.
    """
    count = len(evidence)
    gaps = np.arange(max(1, int(_MIN_GAP * periods.min())), int(_MAX_GAP * periods.max()) + 2)
    offsets = (np.log(gaps, dtype=np.float32) - np.log(periods, dtype=np.float32)[:, None]) / spread
    costs = 4.5 * np.log1p(offsets**2 / 8)  # Student's t with 8 degrees of freedom
    costs[(offsets < np.log(_MIN_GAP) / spread) | (offsets > np.log(_MAX_GAP) / spread)] = np.inf
    lead = int(gaps[-1])
    totals = np.zeros(lead + count)  # the train may begin anywhere before the first sample
    earlier = np.lib.stride_tricks.sliding_window_view(totals, len(gaps))[:, ::-1]
    for first in range(0, count, gaps[0]):
        part = slice(first, min(first + gaps[0], count))
        totals[lead:][part] = evidence[part] + (earlier[part] - costs[part]).max(axis=1)
    last = min(count, round(1.1 * periods[-1]))
    at, events = count - last + int(totals[-last:].argmax()), []
    while at >= 0:
        events.append(at)
        at -= int(gaps[(earlier[at] - costs[at]).argmax()])
    return np.array(events[::-1], dtype=np.int64)
