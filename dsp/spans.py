"""Time intervals: finding, merging and testing them."""

from collections.abc import Iterable, Sequence

import numpy as np

from dsp.signals import BoolArray, FloatArray, IntArray, Span, Waveform


def runs(flags: BoolArray) -> IntArray:
    """(runs, 2): the first index of each run of True, and the index after its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges.reshape(-1, 2).astype(np.int64)


def spans_where(flags: BoolArray, signal: Waveform, min_s: float = 0.0) -> list[Span]:
    """The runs of True, one flag to a sample of `signal`, that last at least `min_s`."""
    found = runs(flags)
    found = found[found[:, 1] - found[:, 0] >= min_s * signal.rate_hz]
    return [Span(*pair) for pair in (signal.start_s + found / signal.rate_hz).tolist()]


def merged(spans: Iterable[Span], join_s: float = 0.0) -> tuple[Span, ...]:
    """Sort spans, and join those that overlap or lie within `join_s` of each other."""
    result: list[Span] = []
    for span in sorted(spans, key=lambda span: span.start_s):
        if result and span.start_s <= result[-1].end_s + join_s:
            result[-1] = Span(result[-1].start_s, max(result[-1].end_s, span.end_s))
        elif span.duration_s > 0:
            result.append(span)
    return tuple(result)


def covered_s(spans: Iterable[Span], starts_s: FloatArray, ends_s: FloatArray) -> FloatArray:
    """Return how many seconds of each interval from `starts_s` to `ends_s` lie in `spans`."""
    edges_s = np.array([(span.start_s, span.end_s) for span in merged(spans)]).ravel()
    if not len(edges_s):
        return np.zeros(len(starts_s))
    steps_s = np.diff(edges_s, prepend=edges_s[0])
    steps_s[::2] = 0
    total_s = np.cumsum(steps_s)
    return np.asarray(np.interp(ends_s, edges_s, total_s) - np.interp(starts_s, edges_s, total_s))


def within(times_s: FloatArray, spans: Iterable[Span]) -> BoolArray:
    """Which times lie in any of the spans."""
    edges_s = np.array([(span.start_s, span.end_s) for span in merged(spans)]).ravel()
    return np.asarray(np.searchsorted(edges_s, times_s, side="right") % 2 == 1)


def bounds(windows: Sequence[Span]) -> tuple[FloatArray, FloatArray]:
    """Return the windows' start times and end times as two arrays."""
    return np.array([w.start_s for w in windows]), np.array([w.end_s for w in windows])


def uncovered(recorded: Span, windows: Sequence[Span], slack_s: float) -> list[Span]:
    """Where the windows reach more than `slack_s` past what was recorded."""
    if not windows:
        return []
    starts_s, ends_s = bounds(windows)
    before = Span(float(starts_s.min()), recorded.start_s - slack_s)
    after = Span(recorded.end_s + slack_s, float(ends_s.max()))
    return [span for span in (before, after) if span.duration_s > 0]
