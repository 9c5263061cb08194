"""The shape of the chest's motion over one heartbeat (Gharamohammadi, 2024, section 5.4.3.4).

It is a measurement of a waveform, and no diagnosis.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import signal

from dsp.filters import low_pass
from dsp.signals import FloatArray, Waveform

_MAX_HZ = 6.0  # as in the study
_POINTS = 64
_MIN_CYCLES = 10
_ODD_INTERVAL = 0.25  # further than this from the median, relatively, a beat was missed
_PEAK_SHARE = 0.15  # of the cycle's height
_MAX_ERROR = 0.06  # the standard error of the cycle, against its height


@dataclass(frozen=True)
class HeartShape:
    """One cycle, from its longest valley to the next, scaled from 0 to 1."""

    cycle: FloatArray
    error: FloatArray  # standard
    peaks: tuple[int, ...]  # indices
    period_s: float


def heart_shape(waveform: Waveform, beats_s: FloatArray) -> HeartShape | None:
    """Average the chest's motion over heartbeats.

    Args:
        waveform: The heart waveform.
        beats_s: Beat times on the same clock.

    Returns:
        The mean cycle, or None if the beats are too few or too noisy to count its peaks.
    """
    beats_s = beats_s[(beats_s >= waveform.span.start_s) & (beats_s < waveform.span.end_s)]
    if len(beats_s) <= _MIN_CYCLES or waveform.rate_hz < 2.5 * _MAX_HZ:
        return None
    intervals_s = np.diff(beats_s)
    period_s = float(np.median(intervals_s))
    shares = np.linspace(0, 1, _POINTS + 1)
    times_s = beats_s[:-1, None] + intervals_s[:, None] * shares
    known = np.isfinite(waveform.values)
    smooth = low_pass(np.nan_to_num(waveform.values), waveform.rate_hz, _MAX_HZ, 4)
    cycles = np.interp(times_s, waveform.times_s, np.where(known, smooth, np.nan))
    # What is left of the breath tilts a cycle, and the step where its ends meet would be a peak.
    cycles = (cycles - (cycles[:, -1:] - cycles[:, :1]) * shares)[:, :-1]
    cycles = cycles[np.abs(intervals_s / period_s - 1) < _ODD_INTERVAL]
    cycles = cycles[np.isfinite(cycles).all(axis=1)]
    if len(cycles) < _MIN_CYCLES:
        return None

    # Each counts by how calm it is, so that a deep breath or a jolt does not set the shape.
    cycles -= cycles.mean(axis=1, keepdims=True)
    misfits = np.mean((cycles - np.median(cycles, axis=0)) ** 2, axis=1)
    weights = 1 / (misfits + np.percentile(misfits, 25) + 1e-30)
    weights /= weights.sum()
    mean = weights @ cycles
    error = np.sqrt(weights**2 @ (cycles - mean) ** 2)
    height = np.ptp(mean)
    if not error.mean() < _MAX_ERROR * height:
        return None
    mean = (mean - mean.min()) / height
    start, peaks = _start_and_peaks(mean)
    order = (start + np.arange(_POINTS + 1)) % _POINTS
    return HeartShape(mean[order], error[order] / height, peaks, period_s)


def _start_and_peaks(cycle: FloatArray) -> tuple[int, tuple[int, ...]]:
    """The lowest point of the longest rest between two peaks, and the peaks counted from it."""
    lowest = int(cycle.argmin())
    twice = np.tile(np.roll(cycle, -lowest), 2)
    peaks = signal.find_peaks(twice[: _POINTS + 1], prominence=_PEAK_SHARE)[0]
    rests = np.diff(peaks, append=peaks[0] + _POINTS)
    before = peaks[rests.argmax()]
    start = int(before + twice[before : before + rests.max()].argmin())
    return (lowest + start) % _POINTS, tuple(sorted(((peaks - start) % _POINTS).tolist()))
