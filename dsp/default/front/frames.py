"""Prepares range profiles: limits the frame rate, normalises them and fills the gaps."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from dsp.frontend import MAX_RANGE_M
from dsp.signals import BoolArray, ComplexArray, RadarSignal, Waveform

_MAX_RATE_HZ = 130.0  # enough for heart sounds, and to unwrap the phase on a rough road
_MAX_VALUES = 2**22  # in one copy of the profiles


def prepare_frames(radar: RadarSignal) -> tuple[RadarSignal, Waveform]:
    """Return the prepared frames, and a waveform that is 1 at each interpolated frame."""
    iq = radar.iq.reshape(len(radar), radar.iq.shape[1] if radar.iq.ndim > 1 else 1, -1)
    if radar.bin_length_m:
        iq = iq[:, : max(1, int((MAX_RANGE_M - radar.first_bin_m) / radar.bin_length_m) + 1)]
    working = np.isfinite(iq[:: len(iq) // 64 + 1, 0]).any(axis=0)
    if working.any() and not working.all():
        iq = iq[:, :, working]
    with np.errstate(all="ignore"):
        sums = iq.sum(axis=(1, 2))
    good = np.isfinite(sums) & (sums != 0)
    if radar.complete is not None:
        good &= radar.complete
    if not good.any():
        return radar, Waveform(np.ones(len(iq)), radar.frame_rate_hz, radar.start_s)
    bins = _active_bins(iq, good)
    iq = iq[:, bins].astype(np.complex64)
    _interpolate_lost(iq, good)
    iq /= np.abs(iq[:: len(iq) // 64 + 1]).max() or 1
    factor = math.ceil(radar.frame_rate_hz / _MAX_RATE_HZ)
    if factor > 1:
        whole = len(iq) // factor * factor
        iq = iq[:whole].reshape(-1, factor, *iq.shape[1:]).mean(axis=1)
        good = good[:whole].reshape(-1, factor).any(axis=1)
    radar = replace(
        radar,
        iq=iq,
        frame_rate_hz=radar.frame_rate_hz / factor,
        start_s=radar.start_s + (factor - 1) / 2 / radar.frame_rate_hz,
        first_bin_m=radar.first_bin_m + bins.start * (radar.bin_length_m or 0.0),
        complete=None,
    )
    return radar, Waveform(1.0 * ~good, radar.frame_rate_hz, radar.start_s)


def _active_bins(iq: ComplexArray, good: BoolArray) -> slice:
    """Select all bins or, if they are too many to copy, those around the one that changes most."""
    count = max(24, _MAX_VALUES // (len(iq) * iq.shape[2]))
    if count >= iq.shape[1]:
        return slice(0, None)
    few = iq[np.flatnonzero(good)[:: len(iq) // 100 + 1]]
    change = np.median((np.abs(np.diff(few, axis=0, append=few[:1])) ** 2).sum(axis=2), axis=0)
    first = int(np.clip(change.argmax() - count // 2, 0, iq.shape[1] - count))
    return slice(first, first + count)


def _interpolate_lost(iq: ComplexArray, good: BoolArray) -> None:
    """Interpolate linearly across the bad frames, in place."""
    known, lost = np.flatnonzero(good), np.flatnonzero(~good)
    following = np.searchsorted(known, lost)
    before, after = known.take(following - 1, mode="clip"), known.take(following, mode="clip")
    share = ((lost - before) / np.maximum(after - before, 1)).astype(np.float32)[:, None, None]
    iq[lost] = iq[before] + share * (iq[after] - iq[before])
