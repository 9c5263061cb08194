"""Plausible regressions of the default chain, each a small change that could pass a review."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np

from dsp.default.breath import breaths, waveform
from dsp.default.front.motion import ChestMotion
from dsp.default.heart import beats, candidate
from dsp.default.heart.features import RATE_HZ, HeartFeatures
from dsp.filters import low_pass

Regression = Callable[[], AbstractContextManager]


def _set(name: str, value) -> Regression:
    """Replace what `name`, a dotted path under dsp.default, stands for."""
    return partial(patch, f"dsp.default.{name}", value)


def _result(name: str, change: Callable) -> Regression:
    """Pass whatever a function returns through `change`."""
    original = pkgutil.resolve_name(f"dsp.default.{name}")
    return _set(name, lambda *args, **keys: change(original(*args, **keys)))


def _retuned(**settings) -> Regression:
    return _set("heart.beats.TUNING", replace(beats.TUNING, **settings))


def _reweighted(**weights) -> Regression:
    return partial(patch.dict, candidate.TRACK_WEIGHTS, weights)


def _phase_only(features: HeartFeatures) -> HeartFeatures:
    inputs = features.detector_inputs.copy()
    inputs[:, 1:-1] = 0
    return HeartFeatures(features.signals[:, :1], inputs)


def _cut_off(features: HeartFeatures) -> HeartFeatures:
    both = (features.signals, features.detector_inputs)
    return HeartFeatures(*(low_pass(each, RATE_HZ, 2.5, 4) for each in both))


def _half_turns(motion: ChestMotion) -> ChestMotion:
    """Demodulate by arctan(Q / I), and unwrap as if it were arctan2."""
    phase = np.unwrap(np.arctan(motion.echoes.imag / motion.echoes.real), axis=0)
    return replace(motion, steps=np.diff(phase, axis=0, prepend=phase[:1]))


def _not_unwrapped(motion: ChestMotion) -> ChestMotion:
    phase = np.angle(motion.echoes)
    return replace(motion, steps=np.diff(phase, axis=0, prepend=phase[:1]))


def _with_echoes(change: Callable) -> Regression:
    """Change the target's echoes and cells alike."""
    return _result(
        "segment.find_target",
        lambda target: replace(target, echoes=change(target.echoes), cells=change(target.cells)),
    )


def _one_bin(choose: Callable) -> Regression:
    """Keep the one bin that `choose` picks from the profiles, (frames, bins, channels)."""
    return _result(
        "segment.occupied_part", lambda radar: replace(radar, iq=radar.iq[:, [choose(radar.iq)]])
    )


def _most_moving(iq) -> int:
    return int(iq.var(axis=0).sum(axis=1).argmax())


def _doubtful(weights):
    return np.r_[weights[0] - 2, weights[1:]]


REGRESSIONS: dict[str, Regression] = {
    "none": nullcontext,
    # Bin selection
    "only the bin that moves most": _one_bin(_most_moving),
    "the loudest bin, moving or not": _one_bin(lambda iq: np.abs(iq).sum(axis=(0, 2)).argmax()),
    "a bin two too near": _one_bin(lambda iq: max(_most_moving(iq) - 2, 0)),
    "a bin two too far": _one_bin(lambda iq: min(_most_moving(iq) + 2, iq.shape[1] - 1)),
    # Demodulation
    "no canceller": _set("segment.shaking_at", lambda imu, radar: None),
    "arcs not centred": _set("front.motion.arc_centre", lambda echo, weights: 0j),
    "arcs centred on their mean": _set("front.motion.arc_centre", lambda echo, _: echo.mean()),
    "scatterers not separated": _set("front.motion.scatterers", lambda *_: []),
    "phase not unwrapped": _result("segment.demodulate", _not_unwrapped),
    "arctan for arctan2": _result("segment.demodulate", _half_turns),
    "Q dropped": _with_echoes(lambda echoes: echoes.real + 0j),
    "frames averaged to 10 a second": _set("front.frames._MAX_RATE_HZ", 10.0),
    # Breathing
    "no swept area for a fading echo": _set("breath.breaths._CLEAR_CONFIDENCE", 0.0),
    "breathing band too wide": _set("breath.band._BAND", (0.05, 12.0)),
    "breathing tracked up to 20 a minute": _set("breath.band._RATES_BPM", np.geomspace(3, 20, 130)),
    "breathing cut off at 0.3 Hz": _result(
        "breath.cycles.in_band", lambda band: low_pass(band, waveform.RATE_HZ, 0.3, 4)
    ),
    "every ripple is a breath": _set("breath.cycles._BREATH_SHARE", 0.02),
    "only deep breaths count": _set("breath.cycles._BREATH_SHARE", 0.9),
    "shallow breathing is a hold": _set("breath.cycles._STILL_SHARE", 0.8),
    "breathing withheld more often": _set("breath.breaths.WEIGHTS", _doubtful(breaths.WEIGHTS)),
    # Heart
    "the phase as the only feature": _result("heart.beats.heart_features", _phase_only),
    "features cut off at 2.5 Hz": _result("heart.beats.heart_features", _cut_off),
    "features not whitened": _set("heart.beats.whitened", lambda features: features),
    "no beat detector": _retuned(detector_salience=0.0, detector_weight=0.0),
    "harmonics count little": _retuned(harmonic_decay=3.0),
    "the rate may jump": _retuned(rate_change=0.3),
    "intervals may scatter": _retuned(interval_spread=0.25),
    "a salience window of 2 s": _set("heart.salience._WINDOW_S", 2.0),
    "the slowest track wins": _reweighted(log_rate=-15.0),
    "the fastest track wins": _reweighted(log_rate=15.0),
    "rates withheld below 0.95": _set("chain.MIN_CONFIDENCE", 0.95),
}
