"""Learns what a beat looks like in this recording, and finds the beats by it, in turns.

Each block of time is searched with a template made from the other blocks only. Noise therefore
cannot confirm itself, and the strength of the beats found is evidence that they are real.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from dsp.default.filters import TINY
from dsp.default.heart.features import RATE_HZ
from dsp.default.sequence import pick_events
from dsp.signals import FloatArray, IntArray

_BLOCK = round(3 * RATE_HZ)
P = dict(mem=30.0, spread=0.045, follow=6.0, lead=0.35, gain=1.0, shr=7, seed=4, keep=0.3)


@dataclass(frozen=True)
class Fit:
    beats: IntArray  # samples
    match: FloatArray  # the matched filter's output, of about unit spread on noise
    periods: FloatArray  # expected at each sample, in samples

    @property
    def strength(self) -> float:
        return float(self.match[self.beats].mean())


def first_fit(features: FloatArray, periods: FloatArray, around: int) -> Fit:
    """Starts from evenly spaced beats about the sample `around`."""
    beats = np.round(around + periods[around] * np.arange(-P["seed"], P["seed"] + 1)).astype(
        np.int64
    )
    beats = beats[(beats >= 0) & (beats < len(features))]
    return _search(features, _centred(features, beats, periods), periods, held_out=False)


def refit(features: FloatArray, fit: Fit, guide: FloatArray) -> Fit:
    beats = _centred(features, fit.beats, fit.periods)
    periods = guide ** P["keep"] * _followed(fit) ** (1 - P["keep"])
    return _search(features, beats, periods, held_out=True)


def _followed(fit: Fit) -> FloatArray:
    if len(fit.beats) < 4:
        return fit.periods
    intervals = ndimage.gaussian_filter1d(np.diff(fit.beats).astype(float), P["follow"])
    middles = (fit.beats[1:] + fit.beats[:-1]) / 2
    return np.asarray(np.interp(np.arange(len(fit.periods)), middles, intervals))


def _lags(periods: FloatArray) -> IntArray:
    length = round(float(np.percentile(periods, 30)))
    return np.arange(length) - round(P["lead"] * length)


def _centred(features: FloatArray, beats: IntArray, periods: FloatArray) -> IntArray:
    """Moved together to the sharpest part of the beat."""
    lags = _lags(periods)
    energy = (features.take(beats[:, None] + lags, axis=0, mode="clip").mean(axis=0) ** 2).sum(1)
    return np.asarray(beats + lags[ndimage.gaussian_filter1d(energy, 1.5, mode="wrap").argmax()])


def _search(features: FloatArray, beats: IntArray, periods: FloatArray, held_out: bool) -> Fit:
    lags = _lags(periods)
    match = _matched(features, _templates(features, beats, lags, held_out), lags)
    size = np.percentile(match, 100 - 100 / periods.mean())
    return Fit(
        pick_events(P["gain"] * size * (match - size / 2), periods, P["spread"]), match, periods
    )


def _templates(features: FloatArray, beats: IntArray, lags: IntArray, held_out: bool) -> FloatArray:
    """(blocks, lags, features), each of unit size. Beats nearby count the most."""
    shapes = features.take(beats[:, None] + lags, axis=0, mode="clip")
    distances = np.abs(np.arange(0, len(features), _BLOCK)[:, None] + _BLOCK / 2 - beats)
    weights = np.exp(-distances / (P["mem"] * RATE_HZ))
    if held_out:
        weights[distances < _BLOCK / 2 + len(lags) / 2] = 0
    templates = np.tensordot(weights.astype(shapes.dtype), shapes, 1)
    # Wiener's rule: keep each part of the template as far as it stands above its own noise.
    power = shapes.mean(axis=0) ** 2
    power = 0.7 * ndimage.uniform_filter1d(power, P["shr"], axis=0, mode="wrap") + 0.3 * power.mean(
        0
    )
    noise = shapes.var(axis=0).mean(axis=0) / len(beats)
    templates *= np.maximum(1 - noise / (power + TINY), 0.1)
    return np.asarray(templates / (np.linalg.norm(templates, axis=(1, 2), keepdims=True) + TINY))


def _matched(features: FloatArray, templates: FloatArray, lags: IntArray) -> FloatArray:
    after = len(templates) * _BLOCK - len(features) + lags[-1]
    padded = np.pad(features, ((-lags[0], after), (0, 0)))
    windows = np.lib.stride_tricks.sliding_window_view
    blocks = windows(padded, _BLOCK + len(lags) - 1, axis=0)[::_BLOCK]
    by_lag = windows(templates @ blocks, _BLOCK, axis=2)
    match = np.einsum("bllt->bt", by_lag).ravel()[: len(features)].astype(float)
    return np.asarray(match)
