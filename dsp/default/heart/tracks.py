"""Candidate tracks of the heart rate over time, for the beat search to choose between."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.default.heart.salience import RATES_BPM, STEP_S
from dsp.default.heart.tuning import Tuning
from dsp.default.tracking import best_path, change_costs
from dsp.signals import BoolArray, FloatArray

RESTING_BPM = 85.0
SAME_RATE = 0.07  # rates this close, relatively, are one
_MAX_REFINEMENT = 0.25  # how far, relatively, refining may move a track
_PRIOR_WEIGHT, _USUAL_SPREAD = 0.5, 0.08  # a prior on the track's usual rate, for noisy steps
_FEATURE_EMPHASIS = 0.4
_OUT_OF_RANGE_COST = 20


@dataclass(frozen=True)
class Track:
    bpm: FloatArray  # at each step
    salience: FloatArray  # of that rate


def candidate_tracks(by_feature: FloatArray, breaths_s: FloatArray, tuning: Tuning) -> list[Track]:
    """Return the best track, its double and half, and the best one unrelated to it or breathing."""
    costs = change_costs(RATES_BPM, tuning.rate_change)
    scores = by_feature.sum(axis=1) - tuning.plausibility * np.log(RATES_BPM / RESTING_BPM) ** 2
    best = RATES_BPM[best_path(scores, costs)]
    octaves = [best, 2 * best, best / 2]
    excluded = [*octaves]
    if len(breaths_s) > 2:
        times_s = STEP_S * np.arange(len(scores))
        middles_s = (breaths_s[1:] + breaths_s[:-1]) / 2
        breathing = np.interp(times_s, middles_s, 60 / np.diff(breaths_s))
        excluded += [breathing, 2 * breathing]
    scores[np.any([_near(bpm, SAME_RATE) for bpm in excluded], axis=0)] = np.median(scores) - 1
    guesses = [bpm for bpm in octaves if RATES_BPM[0] <= np.median(bpm) <= RATES_BPM[-1]]
    guesses.append(RATES_BPM[best_path(scores, costs)])
    return [_refined(by_feature, bpm, costs) for bpm in guesses]


def _near(bpm: FloatArray, share: float) -> BoolArray:
    """Mask the rates within a relative `share` of the track, (steps, rates)."""
    return np.asarray(np.abs(np.log(RATES_BPM) - np.log(bpm)[:, None]) < share)


def _refined(by_feature: FloatArray, bpm: FloatArray, costs: FloatArray) -> Track:
    """Tracked again, with more weight on the features that showed this rate."""
    steps = np.arange(len(bpm))
    along = by_feature[steps, :, np.abs(RATES_BPM - bpm[:, None]).argmin(axis=1)]
    weights = np.maximum(along.mean(axis=0), 1e-3) ** _FEATURE_EMPHASIS
    weights /= np.sqrt(np.mean(weights**2))
    order = np.argsort(bpm)
    support = np.cumsum(np.maximum(along[order] @ weights, 1e-3) ** 2)
    usual_bpm = bpm[order][np.searchsorted(support, support[-1] / 2)]
    scores = np.einsum("tfr,f->tr", by_feature, weights)
    prior_cost = _PRIOR_WEIGHT * np.log1p((np.log(RATES_BPM / usual_bpm) / _USUAL_SPREAD) ** 2)
    path = best_path(scores - prior_cost - _OUT_OF_RANGE_COST * ~_near(bpm, _MAX_REFINEMENT), costs)
    return Track(RATES_BPM[path], scores[steps, path])
