"""From the body's motion to its heartbeats, each with the evidence for it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.default.front.motion import ChestMotion
from dsp.default.heart.candidate import Candidate, locking
from dsp.default.heart.confidence import evidence
from dsp.default.heart.features import RATE_HZ, heart_features, whitened
from dsp.default.heart.machine import is_machine_harmonic
from dsp.default.heart.salience import STEP_S, salience
from dsp.default.heart.template import BeatSearch
from dsp.default.heart.timing import refine_beat_times
from dsp.default.heart.tracks import Track, candidate_tracks
from dsp.default.heart.tuning import Tuning
from dsp.filters import refined_peaks, smoothed
from dsp.signals import FloatArray

_FINAL_ITERATIONS = 2
_DEFAULT_TUNING = Tuning()


@dataclass(frozen=True)
class Heartbeats:
    beats_s: FloatArray  # from the first frame; they go on through noise, at the likeliest rate
    evidence: FloatArray  # (beats, terms), for `confidence`


def find_beats(
    motion: ChestMotion, breaths_s: FloatArray, tuning: Tuning = _DEFAULT_TUNING
) -> Heartbeats:
    """Find heartbeats by a template search along several candidate tracks of the rate.

    Args:
        motion: The demodulated echoes.
        breaths_s: Breath times, used to reject harmonics of breathing.
        tuning: Settings of the search.

    Returns:
        The beats of the best candidate, with their confidence terms.
    """
    features = heart_features(motion)
    white = whitened(features)
    tracks = candidate_tracks(salience(features, tuning.harmonic_decay), breaths_s, tuning)
    candidates = [_candidate(white, track, breaths_s, tuning) for track in tracks]
    best = max(candidates, key=lambda candidate: candidate.score)
    fits = [best.fit, best.search.restart(best.fit)]
    for _ in range(_FINAL_ITERATIONS):
        fits = [best.search.improve(fit) for fit in fits]
    fit = max(fits, key=lambda fit: fit.overall_log_power)
    beats_s = refine_beat_times(refined_peaks(fit.match, fit.beats) / RATE_HZ, motion)
    terms = evidence(fit, best, candidates, motion)
    if is_machine_harmonic(features, beats_s, breaths_s):
        return Heartbeats(beats_s[:0], terms[:0])
    return Heartbeats(beats_s, terms)


def _candidate(white: FloatArray, track: Track, breaths_s: FloatArray, tuning: Tuning) -> Candidate:
    steps = np.arange(len(track.bpm)) * STEP_S * RATE_HZ
    periods = np.interp(np.arange(len(white)), steps, 60 * RATE_HZ / track.bpm)
    search = BeatSearch(white, periods, tuning.interval_spread)
    clearest = int(steps[smoothed(track.salience, 1 / STEP_S, 3.0).argmax()])
    fit = search.improve(search.begin(clearest))
    locked = locking(fit.beats / RATE_HZ, breaths_s)
    return Candidate(track, search, fit, locked, len(breaths_s) / len(fit.beats))
