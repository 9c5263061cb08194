"""Tells a heartbeat from one of the many exact harmonics of a machine's stroke."""

from __future__ import annotations

import numpy as np

from dsp.default.heart.features import RATE_HZ
from dsp.signals import FloatArray

_MIN_STROKES = 5
_MAX_STROKE_SPREAD = 0.04  # of the period; how far a stroke may be from an even rhythm
_MAX_HZ = 9.0
_MIN_HARMONIC = 3  # lower ones belong to any breath
_SAME_RATE = 0.02  # relatively
_MAX_BEAT_SHARE = 0.6  # of the power in the stroke's harmonics; a heart's own lines hold more
_MIN_REPEATING_SHARE = 0.28  # of the features' power; people who breathe evenly reach about 0.16


def is_machine_harmonic(features: FloatArray, beats_s: FloatArray, breaths_s: FloatArray) -> bool:
    """Return whether the beats are only some lines in the series of an exactly repeated stroke.

    A phantom may play a heart at exactly three or more times its breathing. Its heart's lines then
    stand above the other harmonics, and it is not rejected.

    Args:
        features: The heart features, (samples, features).
        beats_s: The beats found in them.
        breaths_s: The breaths, or strokes.
    """
    if len(breaths_s) < _MIN_STROKES or len(beats_s) < _MIN_STROKES:
        return False
    strokes = np.arange(len(breaths_s))
    period_s, first_s = np.polyfit(strokes, breaths_s, 1)
    if np.median(np.abs(breaths_s - first_s - period_s * strokes)) > _MAX_STROKE_SPREAD * period_s:
        return False
    beats_per_stroke = period_s / np.median(np.diff(beats_s))
    multiple = round(beats_per_stroke)
    if abs(beats_per_stroke - multiple) > _SAME_RATE * multiple:
        return False
    harmonics = np.arange(_MIN_HARMONIC, max(_MAX_HZ * period_s, _MIN_HARMONIC + 1))
    power = _line_power(features, harmonics, period_s)
    in_beats = power[harmonics % multiple == 0].sum()
    # Going out and coming back sound alike, so any stroke is strong in its even harmonics.
    stands_out = multiple >= _MIN_HARMONIC and in_beats >= _MAX_BEAT_SHARE * power.sum()
    return bool(power.sum() > _MIN_REPEATING_SHARE and not stands_out)


def _line_power(features: FloatArray, harmonics: FloatArray, period_s: float) -> FloatArray:
    """Return the share of power at each harmonic, for the nearby period that gives the most."""
    size = 16 * len(features)
    power = 2 * (np.abs(np.fft.rfft(features, size, axis=0) / len(features)) ** 2).mean(axis=1)
    periods_s = period_s * np.linspace(0.99, 1.01, 81)[:, None]
    lines = power.take(np.round(harmonics / periods_s * size / RATE_HZ).astype(int), mode="clip")
    return np.asarray(lines[lines.sum(axis=1).argmax()])
