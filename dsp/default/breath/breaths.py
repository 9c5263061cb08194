"""From the body's motion to its breaths, each with the evidence for it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.special import expit

from dsp.default.breath.cycles import Cycles, find_cycles
from dsp.default.breath.waveform import (
    RATE_HZ,
    common_waveform,
    echo_paths,
    matched_waveform,
    skew,
    swept_waveform,
)
from dsp.default.front.motion import ChestMotion
from dsp.filters import TINY, high_pass, low_pass, refined_peaks, smoothed
from dsp.signals import FloatArray, Span, Waveform
from dsp.spans import spans_where

_ITERATIONS = 2
_MIN_TEMPLATE_BREATHS = 5  # breaths
_MAX_HEART_PERIOD_S = 1.6
_BELOW_PULSE = 0.6  # of its rate
# A fast rhythm is a pulse if a slower one is this many times as deep.
_MIN_BREATH_TO_PULSE, _MIN_SWAY_TO_PULSE = 1.5, 5.0
_REGULAR_CONFIDENCE = 0.75
_MIN_CONFIDENCE, _CLEAR_CONFIDENCE = 0.6, 0.96
_MAX_SWEPT_DOUBT = 0.85  # against that of the phase, which times a breath more exactly
_DRIFT_BELOW_HZ = 0.02
_MIN_PULSE_ECHO_SHARE = 0.6  # of the echoes, with more power in harmonics than in the fundamental
_DEPTH_CHANGE_WEIGHT, _UNKNOWN_CHANGE, _MAX_CHANGE = 0.3, 0.2, 1.5  # from cycle to cycle
# Logistic regression on simulated cases only.
# Refit with: python -m benchmarks.fit_default_breathing
WEIGHT_BY_TERM = {
    "intercept": 5.0,
    "cycle_change": -1.04,
    "local_cycle_change": -2.68,
    "skew": 1.37,
    "median_cycle_change": -4.45,
    "roughness": -0.76,
    "inverse_count": -8.44,
}
WEIGHTS = np.array(list(WEIGHT_BY_TERM.values()))


@dataclass(frozen=True)
class Breaths:
    """The breaths found in one segment. Times count from its first frame."""

    breaths_s: FloatArray  # the ends of breathing in
    evidence: FloatArray  # (breaths, terms), in the order of `WEIGHT_BY_TERM`
    irregularity: float  # how much one breath usually differs from the next, relatively
    holds: tuple[Span, ...]
    waveform: Waveform
    depth_rad: float  # of a usual breath

    @property
    def period_s(self) -> float:
        """The usual length of a breath; infinite if there is none."""
        return float(np.median(np.diff(self.breaths_s))) if len(self.breaths_s) > 1 else np.inf

    @property
    def confidence(self) -> float:
        """The mean probability that the rate around a breath is right."""
        return float(expit(self.evidence @ WEIGHTS).mean()) if len(self.breaths_s) else 0.0


def find_breaths(motion: ChestMotion) -> Breaths:
    """Find breaths and breath-holds in the demodulated motion, with their confidence terms."""
    paths = echo_paths(motion)
    breaths = _in_paths(paths, motion)
    could_be_pulse = (
        len(breaths.breaths_s) >= _MIN_TEMPLATE_BREATHS and breaths.period_s < _MAX_HEART_PERIOD_S
    )
    if could_be_pulse and (slower := _under_a_pulse(breaths, paths, motion)):
        return slower
    if breaths.confidence < _CLEAR_CONFIDENCE:
        swept = _in_paths(swept_waveform(motion)[:, None], motion)
        needed = 1 - _MAX_SWEPT_DOUBT * (1 - breaths.confidence)
        if swept.confidence > max(needed, _MIN_CONFIDENCE):
            return swept
    return breaths


def _in_paths(paths: FloatArray, motion: ChestMotion) -> Breaths:
    """Find the breaths in the mix of `paths`, (samples, echoes), that shows them best."""
    wave = common_waveform(paths)
    cycles = find_cycles(wave)
    for _ in range(_ITERATIONS):
        if paths.shape[1] > 1 and len(cycles.peaks) >= _MIN_TEMPLATE_BREATHS:
            wave = matched_waveform(paths, cycles.ideal())
            cycles = find_cycles(wave)
    waveform = Waveform(high_pass(wave, RATE_HZ, _DRIFT_BELOW_HZ), RATE_HZ, unit="rad")
    changes = _cycle_changes(cycles)
    return Breaths(
        refined_peaks(cycles.band, cycles.peaks) / RATE_HZ,
        _evidence(cycles, changes, motion),
        float(np.median(changes)) if len(cycles.peaks) > 3 else np.inf,
        tuple(spans_where(cycles.held, waveform)),
        waveform,
        cycles.depth,
    )


def _under_a_pulse(fast: Breaths, paths: FloatArray, motion: ChestMotion) -> Breaths | None:
    """Return the breathing under a pulse that was taken for breaths; None if `fast` is no pulse.

    A pulse is sharper than a breath, and shallower than the breathing that it rides on.
    """
    slow = _in_paths(low_pass(paths, RATE_HZ, _BELOW_PULSE / fast.period_s, 4), motion)
    is_regular = slow.confidence > _REGULAR_CONFIDENCE
    if _is_sharp(fast, motion):
        if slow.confidence > _MIN_CONFIDENCE or fast.confidence < _REGULAR_CONFIDENCE:
            return slow
        return replace(
            slow,
            breaths_s=np.empty(0),
            evidence=slow.evidence[:0],
            irregularity=np.inf,
            holds=(slow.waveform.span,),
        )
    min_ratio = _MIN_BREATH_TO_PULSE if is_regular else _MIN_SWAY_TO_PULSE
    return slow if slow.depth_rad > min_ratio * fast.depth_rad else None


def _is_sharp(found: Breaths, motion: ChestMotion) -> bool:
    """Return whether the mean cycle has more power in its harmonics than in its fundamental."""
    offsets_s = found.period_s * np.linspace(-0.5, 0.5, 32, endpoint=False)
    frames = np.round((found.breaths_s[1:-1, None] + offsets_s) * motion.rate_hz).astype(int)
    power = np.abs(np.fft.rfft(motion.steps.take(frames, 0, mode="clip").mean(axis=0), axis=0)) ** 2
    return bool(np.mean(power[2:8].sum(axis=0) > power[1]) > _MIN_PULSE_ECHO_SHARE)


def _cycle_changes(cycles: Cycles) -> FloatArray:
    """At each breath: how much the cycles before and after it differ, in length and depth."""
    peaks = cycles.peaks
    if len(peaks) < 3:
        return np.full(len(peaks), _UNKNOWN_CHANGE)
    depths = np.maximum(cycles.band[peaks[1:]] - cycles.band[cycles.valleys], TINY)
    length_changes = np.abs(np.diff(np.log(np.diff(peaks))))
    changes = length_changes + _DEPTH_CHANGE_WEIGHT * np.abs(np.diff(np.log(depths)))
    across_a_hold = np.diff(np.cumsum(cycles.held)[peaks]) > 0
    changes[across_a_hold[1:] | across_a_hold[:-1]] = np.median(changes)
    return np.pad(np.minimum(changes, _MAX_CHANGE), 1, mode="edge")


def _evidence(cycles: Cycles, changes: FloatArray, motion: ChestMotion) -> FloatArray:
    """Return the confidence terms, (breaths, terms), in the order of `WEIGHT_BY_TERM`."""
    peaks = cycles.peaks
    rough = np.log(np.maximum(np.median(motion.roughness, axis=1), 1))
    frames = (peaks * motion.rate_hz / RATE_HZ).astype(int)
    terms = (
        np.ones(len(peaks)),
        changes,
        ndimage.uniform_filter1d(changes, 5),
        np.full(len(peaks), np.clip(skew(cycles.band), -0.2, 0.4)),
        np.full(len(peaks), np.median(changes) if len(peaks) else 0.0),
        smoothed(rough, motion.rate_hz, 6.0).take(frames, mode="clip"),
        np.full(len(peaks), 1 / max(len(peaks), 1)),
    )
    return np.column_stack(terms)
