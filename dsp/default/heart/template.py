"""Learns what a beat looks like in this recording, and finds the beats by it, in turns.

Each block of time is searched with a template made from the other blocks only, which keeps noise
from confirming itself at once.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from dsp.default.heart.features import RATE_HZ
from dsp.default.heart.sequence import pick_events
from dsp.default.heart.tuning import Tuning
from dsp.filters import TINY
from dsp.signals import FloatArray, IntArray

_BLOCK = round(3 * RATE_HZ)
_MEMORY = 60 * RATE_HZ  # beats this far off count 1/e in a block's template
_SEED_BEATS = 4  # to either side
_LEAD = 0.35  # the share of a template that lies before its beat
_FOLLOW_BEATS, _FOLLOW_SHARE = 12.0, 0.7  # how the expected interval follows those found
_NOISE_PEAK, _MIN_GAIN = 1.8, 0.7  # of the matched filter's output


@dataclass(frozen=True)
class Fit:
    beats: IntArray  # samples
    match: FloatArray  # the matched filter's output, of about unit spread on noise
    periods: FloatArray  # expected at each sample, in samples
    detected: FloatArray  # the detector's log-likelihood ratio at each beat

    def log_power(self, match: FloatArray) -> FloatArray:
        """Return the log power explained per second, which is comparable between rates."""
        beats_hz = len(self.beats) / len(self.match) * RATE_HZ
        return np.asarray(np.log(np.maximum(match, 0) ** 2 * beats_hz + 0.1))

    @property
    def overall_log_power(self) -> float:
        return float(self.log_power(self.match[self.beats].mean()))


@dataclass(frozen=True)
class BeatSearch:
    """The search along one track of the rate."""

    features: FloatArray  # whitened
    guide: FloatArray  # the track's period at each sample, in samples
    detected: FloatArray  # the detector's log-likelihood ratio at each sample
    tuning: Tuning

    def begin(self, around: int) -> Fit:
        """Search with a template of evenly spaced beats around the sample `around`."""
        offsets = self.guide[around] * np.arange(-_SEED_BEATS, _SEED_BEATS + 1)
        beats = np.round(around + offsets).astype(np.int64)
        beats = beats[(beats >= 0) & (beats < len(self.features))]
        return self._search(beats, self.guide, held_out=False)

    def begin_at_detections(self) -> Fit:
        """Search with a template of the beats that the detector alone would pick."""
        beats = pick_events(self.detected, self.guide, self.tuning.interval_spread)
        return self._search(beats, self.guide, held_out=True)

    def restart(self, fit: Fit) -> Fit:
        """Search with a template of the best run of beats only, to escape a mixed alignment."""
        run = 2 * _SEED_BEATS + 1
        middle = ndimage.uniform_filter1d(fit.match[fit.beats], run, mode="constant").argmax()
        beats = fit.beats[max(0, middle - _SEED_BEATS) :][:run]
        return self._search(beats, fit.periods, held_out=False)

    def improve(self, fit: Fit) -> Fit:
        """Search again, with templates and expected intervals updated from `fit`."""
        periods = self.guide
        if len(fit.beats) > 3:
            intervals = ndimage.gaussian_filter1d(np.diff(fit.beats).astype(float), _FOLLOW_BEATS)
            middles = (fit.beats[1:] + fit.beats[:-1]) / 2
            found = np.interp(np.arange(len(periods)), middles, intervals)
            periods = periods * (found / periods) ** _FOLLOW_SHARE
        return self._search(fit.beats, periods, held_out=True)

    def _search(self, beats: IntArray, periods: FloatArray, held_out: bool) -> Fit:
        length = round(float(np.percentile(periods, 30)))
        lags = np.arange(length) - round(_LEAD * length)
        # The instant that counts as the beat is the sharpest part of its shape.
        energy = (self._shapes(beats, lags).mean(axis=0) ** 2).sum(axis=1)
        beats = beats + lags[ndimage.gaussian_filter1d(energy, 1.5, mode="wrap").argmax()]
        match = _matched(self.features, self._templates(beats, lags, held_out), lags)
        peak = np.percentile(match, 100 - 100 / periods.mean())
        gain = np.sqrt(max(peak**2 - _NOISE_PEAK**2, _MIN_GAIN**2))
        # The detector may mark another instant of the beat than the template does.
        lag = lags[self.detected.take(beats[:, None] + lags, mode="clip").mean(axis=0).argmax()]
        detected = self.detected.take(np.arange(len(match)) + lag, mode="clip")
        evidence = gain * (match - peak / 2) + self.tuning.detector_weight * detected
        beats = pick_events(evidence, periods, self.tuning.interval_spread)
        return Fit(beats, match, periods, detected[beats])

    def _shapes(self, beats: IntArray, lags: IntArray) -> FloatArray:
        return self.features.take(beats[:, None] + lags, axis=0, mode="clip")

    def _templates(self, beats: IntArray, lags: IntArray, held_out: bool) -> FloatArray:
        """(blocks, lags, features), each of unit size."""
        shapes = self._shapes(beats, lags)
        distances = np.abs(np.arange(0, len(self.features), _BLOCK)[:, None] + _BLOCK / 2 - beats)
        weights = np.exp(-distances / _MEMORY)
        if held_out:
            weights[distances < (_BLOCK + len(lags)) / 2] = 0
        templates = np.tensordot(weights.astype(shapes.dtype), shapes, 1)
        # Wiener's rule: keep each part of the template as far as it stands above its own noise.
        power = shapes.mean(axis=0) ** 2
        power = 0.7 * ndimage.uniform_filter1d(power, 7, axis=0, mode="wrap") + 0.3 * power.mean(0)
        noise = shapes.var(axis=0).mean(axis=0) / len(beats)
        templates *= np.maximum(1 - noise / (power + TINY), 0.1)
        sizes = np.linalg.norm(templates, axis=(1, 2), keepdims=True)
        return np.asarray(templates / (sizes + TINY))


def _matched(features: FloatArray, templates: FloatArray, lags: IntArray) -> FloatArray:
    """Each block of the features correlated with its own template."""
    after = len(templates) * _BLOCK - len(features) + lags[-1]
    padded = np.pad(features, ((-lags[0], after), (0, 0)))
    windows = np.lib.stride_tricks.sliding_window_view
    blocks = windows(padded, _BLOCK + len(lags) - 1, axis=0)[::_BLOCK]
    by_lag = windows(templates @ blocks, _BLOCK, axis=2)
    return np.asarray(np.einsum("bllt->bt", by_lag).ravel()[: len(features)], dtype=float)
