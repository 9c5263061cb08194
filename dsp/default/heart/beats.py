"""From the body's motion to its heartbeats, each with the evidence for it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.default.filters import refined_peaks, smoothed
from dsp.default.front.motion import Motion
from dsp.default.heart.features import RATE_HZ, heart_features, whitened
from dsp.default.heart.salience import RATES_BPM, STEP_S, salience
from dsp.default.heart.template import Fit, first_fit, refit
from dsp.default.tracking import best_path, change_costs
from dsp.signals import FloatArray

P = dict(g=0.5, ch=0.015, rounds=1, more=2, prior=0.2, null=1.3, fast=0.3, sw=0.3, n=3)


@dataclass(frozen=True)
class Heartbeats:
    beats_s: FloatArray  # from the first frame
    confidence: FloatArray  # of the rate around each beat


def find_beats(motion: Motion, breaths_s: FloatArray) -> Heartbeats:
    features = heart_features(motion)
    by_feature = salience(features)
    scores = P["g"] * by_feature.sum(axis=1) / np.sqrt(by_feature.shape[1] * 4 / 7)
    scores = scores - P["prior"] * np.log(RATES_BPM / 85) ** 2
    costs = change_costs(RATES_BPM, P["ch"])
    white = whitened(features).astype(np.float32)
    tracks = _tracks(scores, costs)
    fits = [_fit_along(white, scores, track) for track in tracks]
    candidates = [
        (f, _along(scores, t).mean(), _locking(f.beats / RATE_HZ, breaths_s))
        for f, t in zip(fits, tracks)
    ]
    fit = max(candidates, key=lambda c: _merit(*c))[0]
    guide = fit.periods
    for _ in range(P["more"]):
        fit = refit(white, fit, guide)
    peaks = refined_peaks(fit.match, fit.beats)
    strength = smoothed(fit.match[fit.beats], 1, 15.0)
    return Heartbeats(peaks / RATE_HZ, 1 / (1 + np.exp(-4 * (strength - 1.3))))


def _merit(fit: Fit, along: float, locking: float) -> float:
    rate = len(fit.beats) / len(fit.match) * RATE_HZ
    return (fit.strength**2 - P["null"] ** 2) * rate * rate ** P["fast"] * (locking < 0.8) + P[
        "sw"
    ] * along


def _locking(beats_s: FloatArray, breaths_s: FloatArray) -> float:
    if len(breaths_s) < 4:
        return 0.0
    cycles = np.interp(beats_s, breaths_s, np.arange(len(breaths_s)), np.nan, np.nan)
    cycles = cycles[np.isfinite(cycles)]
    if len(cycles) < 8:
        return 0.0
    return float(max(abs(np.exp(2j * np.pi * k * cycles).mean()) for k in (1, 2)))


def _tracks(scores: FloatArray, costs: FloatArray) -> list[FloatArray]:
    tracks, left = [], scores.copy()
    for _ in range(P["n"]):
        tracks.append(RATES_BPM[best_path(left, costs)])
        left[np.abs(np.log(RATES_BPM / tracks[-1][:, None])) < 0.08] = np.median(scores) - 1
    for factor in (2, 3, 0.5):
        other = factor * tracks[0]
        known = any(np.mean(np.abs(np.log(other / track)) < 0.05) > 0.8 for track in tracks)
        if not known and RATES_BPM[0] < np.median(other) < RATES_BPM[-1]:
            tracks.append(other)
    return tracks


def _along(scores: FloatArray, track: FloatArray) -> FloatArray:
    return scores[np.arange(len(track)), np.abs(RATES_BPM - track[:, None]).argmin(axis=1)]


def _fit_along(white: FloatArray, scores: FloatArray, track: FloatArray) -> Fit:
    per_step = STEP_S * RATE_HZ
    periods = np.interp(
        np.arange(len(white)) / per_step, np.arange(len(track)), 60 * RATE_HZ / track
    )
    around = min(
        int(smoothed(_along(scores, track), 1 / STEP_S, 3.0).argmax() * per_step), len(white) - 1
    )
    fit = first_fit(white, periods, around)
    for _ in range(P["rounds"]):
        fit = refit(white, fit, periods)
    return fit
