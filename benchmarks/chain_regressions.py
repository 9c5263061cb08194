"""Plausible regressions of the default chain, each a small change that could pass a review."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from unittest.mock import patch

from dsp.default.heart import beats, candidate
from dsp.default.segment import analyse
from dsp.filters import low_pass

_HEART = "dsp.default.heart"


def _changed_result(name: str, change) -> AbstractContextManager:
    """Pass whatever a function that the beat search calls returns through `change`."""
    original = getattr(beats, name)
    return patch.object(beats, name, lambda *args, **keys: change(original(*args, **keys)))


def _retuned(**settings) -> AbstractContextManager:
    return patch.object(beats.find_beats, "__defaults__", (beats.Tuning(**settings),))


def _reweighted(**weights) -> AbstractContextManager:
    return patch.object(candidate, "TRACK_WEIGHTS", replace(candidate.TRACK_WEIGHTS, **weights))


REGRESSIONS = {
    "none": nullcontext,
    "no canceller": lambda: patch(
        "dsp.default.chain.analyse", lambda radar, _: analyse(radar, None)
    ),
    "the phase as the only feature": lambda: _changed_result("heart_features", lambda f: f[:, :1]),
    "features cut off at 2.5 Hz": lambda: _changed_result(
        "heart_features", lambda f: low_pass(f, beats.RATE_HZ, 2.5, 4)
    ),
    "features not whitened": lambda: patch.object(beats, "whitened", lambda features: features),
    "harmonics count little": lambda: _retuned(harmonic_decay=3.0),
    "the rate may jump": lambda: _retuned(rate_change=0.3),
    "intervals may scatter": lambda: _retuned(interval_spread=0.25),
    "a salience window of 2 s": lambda: patch(f"{_HEART}.salience._WINDOW_S", 2.0),
    "the slowest track wins": lambda: _reweighted(log_rate=-15.0),
    "the fastest track wins": lambda: _reweighted(log_rate=15.0),
    "rates withheld below 0.95": lambda: patch("dsp.default.chain.MIN_CONFIDENCE", 0.95),
}
