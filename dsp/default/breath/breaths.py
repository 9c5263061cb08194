"""Breaths and breath-holds in a breathing waveform."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from dsp.default.breath.waveform import RATE_HZ
from dsp.default.filters import TINY, high_pass, low_pass, refined_peaks, smoothed
from dsp.default.tracking import best_path, change_costs, spectrogram
from dsp.references.spans import runs
from dsp.signals import BoolArray, FloatArray, IntArray, Span

_RATES_BPM = np.geomspace(3, 75, 130)
_STEP_S = 2.0
P = dict(low=3.0, high=0.3, prom=0.3, still=0.22)
_SHORTEST_HOLD_S = 8.0


@dataclass(frozen=True)
class Breaths:
    breaths_s: FloatArray  # the ends of breathing in, from the first frame
    confidence: FloatArray  # of each breath
    holds: tuple[Span, ...]


def find_breaths(wave: FloatArray) -> Breaths:
    track_hz = _rate_track_hz(wave)
    shaped = _following_band(wave, track_hz, P["high"], P["low"])
    period = RATE_HZ / np.median(track_hz)
    swing = ndimage.maximum_filter1d(shaped, round(1.3 * period))
    swing -= ndimage.minimum_filter1d(shaped, round(1.3 * period))
    depth = np.percentile(swing, 65)
    held = _held(wave, depth, np.median(track_hz))
    # The ends are padded low, so that a breath near one is not lost for want of a valley.
    peaks, found = signal.find_peaks(shaped, prominence=0.05 * depth)
    left = shaped[peaks] - shaped[found["left_bases"]]
    right = shaped[peaks] - shaped[found["right_bases"]]
    left = np.where(found["left_bases"] == 0, np.maximum(left, right), left)
    right = np.where(found["right_bases"] == len(wave) - 1, np.maximum(left, right), right)
    usual = np.clip(smoothed(swing, RATE_HZ, 2 * period / RATE_HZ)[peaks], 0.5 * depth, depth)
    peaks = peaks[(np.minimum(left, right) > P["prom"] * usual) & ~held[peaks]]
    holds = tuple(Span(first / RATE_HZ, stop / RATE_HZ) for first, stop in runs(held).tolist())
    return Breaths(refined_peaks(shaped, peaks) / RATE_HZ, _confidence(peaks, shaped), holds)


def _rate_track_hz(wave: FloatArray) -> FloatArray:
    speed = np.gradient(wave)
    hz, power = spectrogram((speed - speed.mean())[:, None], RATE_HZ, 24.0, _STEP_S, 4)
    power = power[:, 0, np.round(_RATES_BPM / 60 / hz[1]).astype(int)] / _RATES_BPM**0.5
    top = power.max(axis=1, keepdims=True)
    scores = 2 * np.sqrt(power / (np.maximum(top, np.median(top)) + TINY))
    track_hz = _RATES_BPM[best_path(scores, change_costs(_RATES_BPM, 0.05, 5.0))] / 60
    return np.asarray(
        np.interp(np.arange(len(wave)) / RATE_HZ, _STEP_S * np.arange(len(track_hz)), track_hz)
    )


def _following_band(wave: FloatArray, track_hz: FloatArray, low: float, high: float) -> FloatArray:
    """Band-passed between multiples of a changing rate, by filtering in cycles, not seconds."""
    per_cycle = 32
    cycles = np.cumsum(smoothed(track_hz, RATE_HZ, 3.0)) / RATE_HZ
    even = np.arange(cycles[0], cycles[-1] + 1 / per_cycle, 1 / per_cycle)
    band = high_pass(low_pass(np.interp(even, cycles, wave), per_cycle, high, 3), per_cycle, low)
    return np.asarray(smoothed(np.interp(cycles, even, band), RATE_HZ, 0.15))


def _held(wave: FloatArray, depth: float, rate_hz: float) -> BoolArray:
    """Where the chest moves little within a second or so, for much longer than between breaths."""
    calm = low_pass(wave, RATE_HZ, max(0.5, 1.5 * rate_hz), 3)
    reach = round(np.clip(0.6 / rate_hz, 1.5, 6.0) * RATE_HZ) | 1
    still = ndimage.maximum_filter1d(calm, reach) - ndimage.minimum_filter1d(calm, reach)
    held = ndimage.maximum_filter1d(still < P["still"] * depth, max(1, reach - 6))
    for first, stop in runs(held):
        if stop - first < max(_SHORTEST_HOLD_S, 0.8 / rate_hz) * RATE_HZ:
            held[first:stop] = False
    return np.asarray(held)


def _confidence(peaks: IntArray, shaped: FloatArray) -> FloatArray:
    """High where the breaths around are alike in length and in depth."""
    if len(peaks) < 3:
        return np.full(len(peaks), 0.6)
    intervals = np.diff(peaks)
    depths = np.maximum(shaped[peaks[1:]] - np.minimum.reduceat(shaped, peaks)[:-1], TINY)
    changes = np.abs(np.diff(np.log(intervals))) + 0.3 * np.abs(np.diff(np.log(depths)))
    unevenness = ndimage.median_filter(np.pad(changes, 1, mode="edge"), 5, mode="mirror")
    return np.asarray(1 / (1 + (unevenness / 0.6) ** 3))
