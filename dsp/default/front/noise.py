"""The receiver's noise in each range bin, told apart from a chest that moves fast."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from dsp.filters import TINY, Samples
from dsp.signals import ComplexArray, FloatArray

_MAX_FRAMES = 300  # that are looked at
_CURVATURE_GAIN = 6.0  # a second difference multiplies the power of white noise by this
# Median against mean, of the power of complex and of real Gaussian noise.
_COMPLEX_MEDIAN, _REAL_MEDIAN = np.log(2), 0.455
_RADIAL_SHARE = 1 - np.pi / 4  # of the power of complex noise, which shows in its magnitude
_FLOOR_RIPPLE = 4.0  # how far the noise in one bin may lie above that in the quietest
_PHASE_NOISE = 3e-3  # of a static echo's power; a poor receiver's, at -25 dB
_MIN_POWER = 1e-9  # of profiles scaled to 1; less is the rounding of a constant
_MIN_CORRELATION_SIGMAS = 3.5


def noise_power(iq: ComplexArray) -> FloatArray:
    """Estimate the noise power of each bin, summed over its channels.

    Second differences suppress motion that is slow against the frame rate. Faster motion passes
    them, but it leaves the echo's magnitude and the other bins alone. So in a bin that is plainly
    not white noise, the noise is no more than those two show, plus the phase noise of its clutter.

    Args:
        iq: Range profiles, (frames, bins, channels).
    """
    at = np.arange(1, len(iq) - 1, len(iq) // _MAX_FRAMES + 1)
    frames = np.stack([iq[at - 1], iq[at], iq[at + 1]])
    sizes = np.abs(frames)
    total = _median_curvature(frames) / _COMPLEX_MEDIAN
    radial = _median_curvature(sizes) / (_REAL_MEDIAN * _RADIAL_SHARE)
    floor = _FLOOR_RIPPLE * np.min(total, where=total > 0, initial=np.inf)
    static = (np.abs(frames[1].mean(axis=0)) ** 2).sum(axis=1)
    bound = np.minimum(radial, floor) + _PHASE_NOISE * static
    # A turn of the whole body leaves the ratio between the bins on either side as it was.
    nearer, farther = np.roll(frames, 1, axis=2), np.roll(frames, -1, axis=2)
    ratios = nearer * farther.conj() / (np.abs(nearer) ** 2 + np.abs(farther) ** 2 + TINY)
    correlation = np.max([_correlation(values) for values in (frames, sizes, ratios)], axis=0)
    correlation = ndimage.maximum_filter1d(correlation, 3)
    is_white = correlation < _MIN_CORRELATION_SIGMAS / np.sqrt(len(at))
    return np.asarray(np.where(is_white, total, np.minimum(total, bound)), dtype=float)


def _median_curvature(frames: Samples) -> FloatArray:
    before, at, after = frames
    power = np.median(np.abs(before - 2 * at + after) ** 2, axis=0)
    return np.asarray(power.sum(axis=1) / _CURVATURE_GAIN)


def _correlation(frames: Samples) -> FloatArray:
    """Return each bin's correlation between one frame and the next."""
    before, at = frames[:2] - frames[:2].mean(axis=1, keepdims=True)
    power = (np.abs(at) ** 2).sum(axis=(0, 2))
    return np.asarray((before * at.conj()).real.sum(axis=(0, 2)) / (power + _MIN_POWER))
