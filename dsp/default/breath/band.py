"""A band-pass that follows the breathing rate."""

from __future__ import annotations

import numpy as np

from dsp.default.breath.waveform import RATE_HZ
from dsp.default.tracking import best_path, change_costs, spectrogram
from dsp.filters import TINY, high_pass, low_pass, smoothed
from dsp.signals import FloatArray

_RATES_BPM = np.geomspace(3, 75, 130)
_WINDOW_S, _STEP_S = 24.0, 2.0
_TYPICAL_CHANGE, _JUMP_COST = 0.05, 5.0
_BAND = (0.3, 3.0)  # times the rate
_SAMPLES_PER_CYCLE = 32


def rate_track_hz(wave: FloatArray) -> FloatArray:
    """Track the breathing rate at each sample. It uses velocity, to suppress slow drift."""
    speed = np.gradient(wave)
    hz, power = spectrogram((speed - speed.mean())[:, None], RATE_HZ, _WINDOW_S, _STEP_S, 4)
    power = power[:, 0, np.round(_RATES_BPM / 60 / hz[1]).astype(int)] / np.sqrt(_RATES_BPM)
    top = power.max(axis=1, keepdims=True)
    scores = 2 * np.sqrt(power / (np.maximum(top, np.percentile(top, 70)) + TINY))
    bpm = _RATES_BPM[best_path(scores, change_costs(_RATES_BPM, _TYPICAL_CHANGE, _JUMP_COST))]
    steps = np.arange(len(wave)) / RATE_HZ / _STEP_S
    return smoothed(np.interp(steps, np.arange(len(bpm)), bpm / 60), RATE_HZ, 3.0)


def in_band(wave: FloatArray, track_hz: FloatArray) -> FloatArray:
    """Band-pass around the tracked rate, by resampling to a fixed number of samples per breath."""
    cycles = np.cumsum(track_hz) / RATE_HZ
    grid = np.arange(cycles[0], cycles[-1] + 1 / _SAMPLES_PER_CYCLE, 1 / _SAMPLES_PER_CYCLE)
    band = low_pass(np.interp(grid, cycles, wave), _SAMPLES_PER_CYCLE, _BAND[1], 3)
    band = high_pass(band, _SAMPLES_PER_CYCLE, _BAND[0])
    return smoothed(np.interp(cycles, grid, band), RATE_HZ, 0.15)
