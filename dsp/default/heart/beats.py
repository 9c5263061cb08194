"""From the body's motion to its heartbeats, each with the evidence for it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from dsp.default.front.motion import ChestMotion
from dsp.default.heart.candidate import Candidate, locking
from dsp.default.heart.confidence import evidence
from dsp.default.heart.detector import PRIOR_LOG_ODDS, BeatDetector
from dsp.default.heart.features import RATE_HZ, HeartFeatures, heart_features, whitened
from dsp.default.heart.machine import is_machine_harmonic
from dsp.default.heart.model import HeartModel
from dsp.default.heart.salience import STEP_S, salience
from dsp.default.heart.template import BeatSearch
from dsp.default.heart.timing import refine_beat_times
from dsp.default.heart.tracks import SAME_RATE, Track, candidate_tracks
from dsp.default.heart.tuning import Tuning
from dsp.filters import refined_peaks, smoothed
from dsp.signals import FloatArray

TUNING = Tuning()
_FINAL_ITERATIONS = 2


@dataclass(frozen=True)
class Heartbeats:
    beats_s: FloatArray  # from the first frame; they go on through noise, at the likeliest rate
    evidence: FloatArray  # (beats, terms), for `confidence`


def find_beats(motion: ChestMotion, breaths_s: FloatArray, model: HeartModel) -> Heartbeats:
    """Find heartbeats along several candidate tracks of the rate, and keep the best.

    Args:
        motion: The demodulated echoes.
        breaths_s: Breath times, used to reject harmonics of breathing.
        model: The fitted detector and weights.

    Returns:
        The beats of the best candidate, with their confidence terms.
    """
    features = heart_features(motion)
    candidates = find_candidates(features, breaths_s, model.detector)
    scores = np.array([each.terms @ model.track_weights for each in candidates])
    best = candidates[scores.argmax()]
    is_rival = [abs(np.log(each.bpm / best.bpm)) > SAME_RATE for each in candidates]
    margin = scores.max() - np.max(scores, where=is_rival, initial=-np.inf)
    best = _polished(best, model.track_weights)
    beats_s = refine_beat_times(refined_peaks(best.fit.match, best.fit.beats) / RATE_HZ, motion)
    terms = evidence(best, margin, motion)
    if is_machine_harmonic(features.signals, beats_s, breaths_s):
        return Heartbeats(beats_s[:0], terms[:0])
    return Heartbeats(beats_s, terms)


def find_candidates(
    features: HeartFeatures, breaths_s: FloatArray, detector: BeatDetector
) -> list[Candidate]:
    """Track the likeliest rates, and search for beats along each.

    Args:
        features: Of the body's motion.
        breaths_s: Breath times.
        detector: Scores each instant as a beat.
    """
    detected = detector.beat_evidence(features.detector_inputs)
    chance = expit(detected + PRIOR_LOG_ODDS)
    signals = np.column_stack([features.signals, (chance - chance.mean()) / (chance.std() + 1e-6)])
    by_feature = salience(signals, TUNING.harmonic_decay)
    by_feature[:, -1] *= TUNING.detector_salience
    white = whitened(features.signals)
    tracks = candidate_tracks(by_feature, breaths_s, TUNING)
    return [_candidate(white, detected, track, breaths_s) for track in tracks]


def _candidate(
    white: FloatArray, detected: FloatArray, track: Track, breaths_s: FloatArray
) -> Candidate:
    steps = np.arange(len(track.bpm)) * STEP_S * RATE_HZ
    periods = np.interp(np.arange(len(white)), steps, 60 * RATE_HZ / track.bpm)
    search = BeatSearch(white, periods, detected, TUNING)
    clearest = int(steps[smoothed(track.salience, 1 / STEP_S, 3.0).argmax()])
    fit = search.improve(search.begin(clearest))
    locked = locking(fit.beats / RATE_HZ, breaths_s)
    return Candidate(track, search, fit, locked, len(breaths_s) / len(fit.beats))


def _polished(candidate: Candidate, weights: FloatArray) -> Candidate:
    """Search on from three starts, since one may hold a wrong alignment, and keep the best."""
    search = candidate.search
    fits = [candidate.fit, search.restart(candidate.fit), search.begin_at_detections()]
    for _ in range(_FINAL_ITERATIONS):
        fits = [search.improve(fit) for fit in fits]
    return max((replace(candidate, fit=fit) for fit in fits), key=lambda each: each.terms @ weights)
