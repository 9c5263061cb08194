"""Finds the frames that another radar spoilt. A foreign chirp raises the noise at every range."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dsp.signals import BoolArray, FloatArray, RadarSignal

FEWEST_BINS = 12  # with fewer, a body that moves fills them all
DISTURBED_DB = 7.0


def received_frames(radar: RadarSignal) -> BoolArray:
    """Those that arrived whole and hold only finite values."""
    finite = np.isfinite(radar.iq.sum(axis=(1, 2)))
    return np.asarray(finite if radar.complete is None else finite & radar.complete)


def noise_rise_db(radar: RadarSignal) -> FloatArray:
    """Each frame's noise over that of the quiet frames. NaN where it cannot be told."""
    rise_db = np.full(len(radar), np.nan)
    received = received_frames(radar)
    bins = radar.iq.shape[1]
    if bins < FEWEST_BINS or received.sum() < 3:
        return rise_db
    steps = np.diff(radar.iq if received.all() else radar.iq[received], axis=0)
    power = np.einsum("tbc,tbc->tb", steps, steps.conj()).real
    floor = np.partition(power, bins // 3, axis=1)[:, bins // 3]  # ranges where nothing moves
    # A spoilt frame differs from both its neighbours; the frame next to it from only one.
    level = np.minimum(np.r_[floor[0], floor], np.r_[floor, floor[-1]]) + np.float64(1e-30)
    rise_db[received] = 10 * np.log10(level / np.quantile(level, 0.3))
    return rise_db


def without_spoilt_frames(radar: RadarSignal) -> RadarSignal:
    """The same signal, with disturbed frames marked as incomplete."""
    return replace(radar, complete=received_frames(radar) & ~(noise_rise_db(radar) > DISTURBED_DB))
