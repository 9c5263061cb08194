"""From the body's motion to its heartbeats, each with the evidence for it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.default.filters import refined_peaks, smoothed
from dsp.default.front.motion import Motion
from dsp.default.heart.candidate import Candidate, locking
from dsp.default.heart.confidence import evidence
from dsp.default.heart.features import RATE_HZ, heart_features, whitened
from dsp.default.heart.salience import STEP_S, salience
from dsp.default.heart.template import BeatSearch
from dsp.default.heart.tracks import Track, candidate_tracks
from dsp.default.heart.tuning import Tuning
from dsp.signals import FloatArray

_FINAL_ROUNDS = 2
_USUAL_TUNING = Tuning()


@dataclass(frozen=True)
class Heartbeats:
    beats_s: FloatArray  # from the first frame; they go on through noise, at the likeliest rate
    evidence: FloatArray  # (beats, terms), for `confidence`


def find_beats(motion: Motion, breaths_s: FloatArray, tuning: Tuning = _USUAL_TUNING) -> Heartbeats:
    features = heart_features(motion)
    white = whitened(features).astype(np.float32)
    tracks = candidate_tracks(salience(features, tuning.harmonic_decay), breaths_s, tuning)
    candidates = [_tried(white, track, breaths_s, tuning) for track in tracks]
    best = max(candidates, key=lambda candidate: candidate.merit)
    fit = best.fit
    for _ in range(_FINAL_ROUNDS):
        fit = best.search.improve(fit)
    return Heartbeats(
        refined_peaks(fit.match, fit.beats) / RATE_HZ, evidence(fit, best, candidates)
    )


def _tried(white: FloatArray, track: Track, breaths_s: FloatArray, tuning: Tuning) -> Candidate:
    steps = np.arange(len(track.bpm)) * STEP_S * RATE_HZ
    periods = np.interp(np.arange(len(white)), steps, 60 * RATE_HZ / track.bpm)
    search = BeatSearch(white, periods, tuning.interval_spread)
    clearest = int(steps[smoothed(track.salience, 1 / STEP_S, 3.0).argmax()])
    fit = search.improve(search.begin(clearest))
    return Candidate(track, search, fit, locking(fit.beats / RATE_HZ, breaths_s))
