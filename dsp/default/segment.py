"""The chain over one stretch that is short enough for the body to stay where it is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.default.breath import waveform
from dsp.default.breath.breaths import find_breaths
from dsp.default.filters import high_pass, local_power, low_pass
from dsp.default.front.frames import prepared
from dsp.default.front.motion import Motion, demodulate
from dsp.default.front.target import find_target
from dsp.default.front.vibration import cancel_vibration
from dsp.default.heart.beats import find_beats
from dsp.default.presence import LEAST_CONTRAST, is_alive
from dsp.references.spans import merged, spans_where
from dsp.signals import RadarSignal, Readings, Span, Waveform

SHORTEST_S = 4.0
LOWEST_RATE_HZ = 2.0
LOWEST_HEART_RATE_HZ = 8.0
_HARMLESS_GAP_S = 0.5
_MOVEMENT = 30.0  # times the usual power of the echo's changes
_NO_EVENTS = Readings(np.empty(0), np.empty(0))


@dataclass(frozen=True)
class Findings:
    """On the radar's clock. The value of a beat or breath is the confidence in it."""

    beats: Readings
    breaths: Readings
    holds: tuple[Span, ...]
    movements: tuple[Span, ...]
    gaps: tuple[Span, ...]
    breathing_waveform: Waveform
    heart_waveform: Waveform
    range_m: float | None


def analyse(radar: RadarSignal, imu: Waveform | None) -> Findings | None:
    """None where nobody is there."""
    radar = prepared(radar)
    assert radar.complete is not None
    start_s, rate_hz = radar.start_s, radar.frame_rate_hz
    if radar.complete.sum() < SHORTEST_S * rate_hz - 1:
        return None
    target = find_target(radar)
    if target.contrast < LEAST_CONTRAST:
        return None
    motion = demodulate(target.echoes, rate_hz)
    if imu is not None:
        motion = cancel_vibration(motion, start_s, imu)
    wave = waveform.breathing_waveform(motion)
    breathing = find_breaths(wave)
    if not is_alive(target, motion, breathing):
        return None

    beats = _NO_EVENTS
    if rate_hz >= LOWEST_HEART_RATE_HZ:
        heart = find_beats(motion, breathing.breaths_s)
        beats = Readings(start_s + heart.beats_s, heart.confidence)
    pulse = high_pass(low_pass(-np.cumsum(motion.steps[:, 0]), rate_hz, 10.0), rate_hz, 0.8, 4)
    frames = Waveform(pulse, rate_hz, start_s, "rad")
    return Findings(
        beats=beats,
        breaths=Readings(start_s + breathing.breaths_s, breathing.confidence),
        holds=tuple(Span(start_s + h.start_s, start_s + h.end_s) for h in breathing.holds),
        movements=_movements(motion, frames),
        gaps=tuple(spans_where(~radar.complete, frames, _HARMLESS_GAP_S)),
        breathing_waveform=Waveform(
            high_pass(wave, waveform.RATE_HZ, 0.02), waveform.RATE_HZ, start_s, "rad"
        ),
        heart_waveform=frames,
        range_m=target.range_m,
    )


def _movements(motion: Motion, frames: Waveform) -> tuple[Span, ...]:
    power = local_power(motion.steps, motion.rate_hz, 1.0)
    unrest = np.median(power / np.percentile(power, 60, axis=0), axis=1)
    return merged(spans_where(unrest > _MOVEMENT, frames, 1.0), join_s=1.5)
