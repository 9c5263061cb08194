"""Handles bad frames: interference, lost data, and the jitter of the radar's own timing."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dsp.frontend import received_frames
from dsp.signals import BoolArray, ComplexArray, FloatArray, RadarSignal

MIN_BINS = 12  # with fewer, a body that moves fills them all
DISTURBED_DB = 7.0
_STEADY = 1e4  # static over moving power; below it the jitter could be a breath


def noise_rise_db(radar: RadarSignal) -> FloatArray:
    """Each frame's noise over that of the quiet frames. NaN where it cannot be told.

    A foreign chirp that crosses ours raises the noise at every range at once.
    """
    rise_db = np.full(len(radar), np.nan)
    received = received_frames(radar)
    bins = radar.iq.shape[1]
    if bins < MIN_BINS or received.sum() < 3:
        return rise_db
    steps = np.diff(radar.iq if received.all() else radar.iq[received], axis=0)
    power = np.einsum("tbc,tbc->tb", steps, steps.conj()).real
    floor = np.partition(power, bins // 3, axis=1)[:, bins // 3]  # ranges where nothing moves
    # A disturbed frame differs from both its neighbours; the frame next to it from only one.
    level = np.minimum(np.r_[floor[0], floor], np.r_[floor, floor[-1]]) + np.float64(1e-30)
    rise_db[received] = 10 * np.log10(level / np.quantile(level, 0.3))
    return rise_db


def undisturbed_frames(radar: RadarSignal) -> BoolArray:
    """Mask the frames that arrived whole and without interference."""
    return received_frames(radar) & ~(noise_rise_db(radar) > DISTURBED_DB)


def without_disturbed_frames(radar: RadarSignal) -> RadarSignal:
    """The same signal, with disturbed frames marked as incomplete."""
    return replace(radar, complete=undisturbed_frames(radar))


def interpolate_frames(frames: ComplexArray, good: BoolArray) -> ComplexArray:
    """Interpolate linearly across the frames that are not `good`."""
    sound, bad = np.flatnonzero(good), np.flatnonzero(~good)
    if not len(bad):
        return frames
    place = np.interp(bad, sound, np.arange(len(sound)))
    share = (place % 1).astype(np.float32)[:, None, None]
    before, after = (sound[edge(place).astype(np.int64)] for edge in (np.floor, np.ceil))
    mended = frames.copy()
    mended[bad] = (1 - share) * frames[before] + share * frames[after]
    return mended


def without_clutter(frames: ComplexArray, settling: int) -> ComplexArray:
    """Subtract the static echoes of the first `settling` frames, and their common phase jitter.

    In a real X4's empty room all echoes turn together by about 0.01 rad, far above its noise.
    The steadiest echoes tell by how much.
    """
    clutter = frames[:settling].mean(axis=0)
    moving = frames - clutter
    if frames.shape[1] < MIN_BINS:
        return np.asarray(moving)
    scatter = np.var(frames[:settling], axis=0)
    weights = clutter.conj() / (scatter + 1e-3 * scatter.mean() + 1e-30)
    steadiness = np.sum(weights * clutter).real
    if steadiness < _STEADY:
        return np.asarray(moving)
    jitter = moving.reshape(len(moving), -1) @ (weights / steadiness).ravel()
    return np.asarray(moving - jitter[:, None, None] * clutter)
