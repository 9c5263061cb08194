"""Detects speech from the shape of the breaths: a fast inhalation and a long exhalation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy import signal

from dsp.signals import FloatArray, Span, Waveform
from dsp.spans import merged

_BREATH_SHARE = 0.3  # of the usual depth
_MAX_BREATH_S = 20.0
_MAX_IN_S = 0.65  # these times are from a fifth of a stroke to four fifths
MIN_OUT_TO_IN = 2.5
_MIN_BREATHS, _JOIN_S = 2, 5.0


def find_speech(breathing: Waveform, excused: Sequence[Span] = ()) -> tuple[Span, ...]:
    """Find the intervals of speech.

    Args:
        breathing: The breathing waveform. Both polarities are tried.
        excused: Holds and movements, which also give asymmetric breaths and are ignored.

    Returns:
        The intervals, in order.
    """
    values = np.nan_to_num(breathing.values)
    best: list[Span] = []
    for wave in values, -values:
        spoken = [
            breath
            for breath in _spoken_breaths(Waveform(wave, breathing.rate_hz, breathing.start_s))
            if not any(breath.overlap_s(span) > 0.3 * breath.duration_s for span in excused)
        ]
        best = max(best, spoken, key=len)
    return tuple(
        span for span in merged(best, _JOIN_S) if sum(map(span.contains, best)) >= _MIN_BREATHS
    )


def _spoken_breaths(wave: Waveform) -> Iterator[Span]:
    values, rate_hz = wave.values, wave.rate_hz
    reach = max(3, round(_MAX_BREATH_S * rate_hz))
    valleys, found = signal.find_peaks(-values, prominence=0, wlen=reach)
    if len(valleys) < 2:
        return
    depths = np.sort(found["prominences"])
    usual = depths[np.searchsorted(np.cumsum(depths), depths.sum() / 2)]  # ripples count little
    for first, last in pairwise(valleys[found["prominences"] > _BREATH_SHARE * usual]):
        top = first + int(values[first:last].argmax())
        in_s = _stroke_samples(values[first : top + 1][::-1]) / rate_hz
        out_s = _stroke_samples(values[top : last + 1]) / rate_hz
        if 0 < in_s < _MAX_IN_S and out_s > MIN_OUT_TO_IN * in_s and last - first < reach / 2:
            yield Span(wave.start_s + first / rate_hz, wave.start_s + last / rate_hz)


def _stroke_samples(falling: FloatArray) -> float:
    """How long the middle three fifths of a fall take."""
    lowest = np.minimum.accumulate(falling)
    levels = lowest[0] + (lowest[-1] - lowest[0]) * np.array([0.2, 0.8])
    start, end = np.interp(-levels, -lowest, np.arange(len(lowest)))
    return float(end - start)
