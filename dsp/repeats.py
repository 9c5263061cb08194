"""Finds where a radar sends frames that it has sent before. Noise never repeats itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.signals import ComplexArray, RadarSignal
from dsp.spans import runs

_MIN_REPEAT_S = 2.0
_MIN_BRIEF_FREEZE_S = 0.5
_MIN_FROZEN_SHARE = 0.05  # of a recording, for brief freezes to be no chance
_RUN_FRAMES = 8  # compared at once, since coarse samples make single frames alike by chance
_MAX_CELLS = 32  # of a frame, that are compared
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, as in Fibonacci hashing
_ROUNDING = 1e-5  # of a signal's size: what single precision leaves, with room to spare
_MIN_SPECTRUM_FRAMES = 16


@dataclass(frozen=True)
class Repeat:
    """Frames that equal, bit for bit, those a fixed number of frames before them."""

    start_s: float
    period_frames: int  # 1 for a frozen radar
    noise_free: bool  # so the signal was computed, and is periodic in its own right


def first_repeat(radar: RadarSignal) -> Repeat | None:
    """Find two seconds that repeat, in one stretch or in brief freezes. Lost frames are ignored."""
    cells = radar.iq.reshape(len(radar), -1)
    cells = cells[:, :: -(-cells.shape[1] // _MAX_CELLS)]
    whole = np.isfinite(cells).all(axis=1)
    frames = np.flatnonzero(whole if radar.complete is None else whole & radar.complete)
    if len(frames) <= _RUN_FRAMES:
        return None
    cells = np.ascontiguousarray(cells[frames], dtype=np.complex64)
    keys = np.zeros(len(frames) - _RUN_FRAMES + 1, dtype=np.uint64)
    frame_keys = cells.view(np.uint64).sum(axis=1, dtype=np.uint64)
    for offset in range(_RUN_FRAMES):
        keys = keys * _MULTIPLIER + frame_keys[offset : offset + len(keys)]
    order = np.argsort(keys, kind="stable")
    again = keys[order[1:]] == keys[order[:-1]]
    periods = np.zeros(len(keys), dtype=np.int64)
    periods[order[1:][again]] = np.diff(order)[again]
    needed = _MIN_REPEAT_S * radar.frame_rate_hz - _RUN_FRAMES
    for first, stop in runs((periods[1:] > 0) & (periods[1:] == periods[:-1])):
        if stop - first >= needed:
            period = int(periods[first])
            start_s = radar.start_s + float(frames[first]) / radar.frame_rate_hz
            return Repeat(start_s, period, _is_noise_free(cells[first - period : first]))
    freezes = runs(periods == 1)
    lengths_s = (freezes[:, 1] - freezes[:, 0] + _RUN_FRAMES - 1) / radar.frame_rate_hz
    counted = lengths_s >= _MIN_BRIEF_FREEZE_S
    allowed_s = max(_MIN_REPEAT_S, _MIN_FROZEN_SHARE * len(frames) / radar.frame_rate_hz)
    if lengths_s[counted].sum() < allowed_s:
        return None
    first_frame = frames[freezes[counted][0, 0]]
    return Repeat(radar.start_s + float(first_frame) / radar.frame_rate_hz, 1, noise_free=False)


def _is_noise_free(cycle: ComplexArray) -> bool:
    """Tell whether one period has no noise floor, or else no noise in its magnitude."""
    if len(cycle) < _MIN_SPECTRUM_FRAMES:
        return False
    strongest = cycle[:, cycle.var(axis=0).argmax()].astype(np.complex128)
    size = _ROUNDING * np.abs(strongest).max()
    spectrum = np.abs(np.fft.fft(strongest)) / np.sqrt(len(strongest))
    return bool(np.quantile(spectrum, 0.1) < size or np.ptp(np.abs(strongest)) < size)
