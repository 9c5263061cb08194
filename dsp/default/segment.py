"""The chain over one segment, short enough for the body to stay in the same range bins."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from dsp.default.breath import breaths
from dsp.default.front.frames import prepare_frames
from dsp.default.front.motion import ChestMotion, demodulate
from dsp.default.front.target import find_target, occupied_part
from dsp.default.front.vibration import cancel_vibration, shaking_at
from dsp.default.heart.beats import find_beats
from dsp.default.heart.model import HeartModel
from dsp.default.heart.tone import find_tone
from dsp.default.presence import is_alive, moves_in_spells, outlasts_cancelling, stands_out
from dsp.filters import high_pass, local_power, low_pass
from dsp.signals import BoolArray, RadarSignal, Readings, Span, Waveform
from dsp.spans import merged, spans_where, within

MIN_DURATION_S = 4.0
MIN_RATE_HZ = 3.0
MIN_HEART_FRAME_HZ = 8.0
_MAX_IGNORED_GAP_S = 0.5
_MAX_HOLD_GAP = 0.25  # of a breath-hold: interpolated frames are as still as a held breath
_MOVEMENT = 30.0  # times the usual power of the phase's steps
_PULSE_HZ = (0.8, 10.0)


@dataclass(frozen=True)
class Body:
    """A detected living target. Times in `motion` and `breaths` count from `start_s`."""

    start_s: float
    motion: ChestMotion
    breaths: breaths.Breaths
    range_m: float | None
    gaps: tuple[Span, ...]


@dataclass(frozen=True)
class SegmentEstimates:
    """Estimates on the radar's clock. An event's value is the log-odds that its rate is right."""

    beats: Readings
    breaths: Readings
    holds: tuple[Span, ...]
    movements: tuple[Span, ...]
    gaps: tuple[Span, ...]
    breathing_waveform: Waveform
    heart_waveform: Waveform
    range_m: float | None


def find_body(radar: RadarSignal, imu: Waveform | None) -> Body | None:
    """Locate the target, demodulate its motion and find its breaths; None if nothing is alive."""
    radar, lost = prepare_frames(radar)
    if _is_too_short(lost.values == 0, lost.rate_hz):
        return None
    radar = occupied_part(radar)
    first = round((radar.start_s - lost.start_s) * lost.rate_hz)
    received = lost.values[first : first + len(radar)] == 0
    if _is_too_short(received, lost.rate_hz):
        return None
    target = find_target(radar)
    # Interpolation turns noise into slow motion, so only received frames can stand out from it.
    seen = target if received.all() else find_target(replace(radar, iq=radar.iq[received]))
    in_spells = moves_in_spells(seen)
    if not (in_spells or stands_out(seen, radar.frame_rate_hz)):
        return None
    shaking = None if imu is None else shaking_at(imu, radar)
    steadied = None if shaking is None else cancel_vibration(target, shaking)
    if steadied and not outlasts_cancelling(target, steadied):
        return None
    motion = steadied or demodulate(target, radar.frame_rate_hz)
    breathing = breaths.find_breaths(motion)
    if not is_alive(target, motion, breathing, in_spells):
        return None
    unseen = (lost.values > 0) | ~within(lost.times_s, [radar.span])
    gaps = tuple(spans_where(unseen, lost, _MAX_IGNORED_GAP_S))
    return Body(radar.start_s, motion, breathing, target.range_m, gaps)


def analyse(radar: RadarSignal, imu: Waveform | None) -> SegmentEstimates | None:
    """Estimate beats, breaths, holds and movements in one segment; None if nobody is there."""
    if (body := find_body(radar, imu)) is None:
        return None
    start_s, breathing, rate_hz = body.start_s, body.breaths, body.motion.rate_hz
    pulse = low_pass(-np.cumsum(body.motion.steps[:, 0]), rate_hz, _PULSE_HZ[1])
    heart_waveform = Waveform(high_pass(pulse, rate_hz, _PULSE_HZ[0], 4), rate_hz, start_s, "rad")
    holds = (Span(start_s + hold.start_s, start_s + hold.end_s) for hold in breathing.holds)
    return SegmentEstimates(
        beats=_beats(body).retime(start_s),
        breaths=Readings(start_s + breathing.breaths_s, breathing.evidence @ breaths.WEIGHTS),
        holds=tuple(hold for hold in holds if _gap_s(hold, body) < _MAX_HOLD_GAP * hold.duration_s),
        movements=_movements(body.motion, heart_waveform),
        gaps=body.gaps,
        breathing_waveform=breathing.waveform.retime(start_s),
        heart_waveform=heart_waveform,
        range_m=body.range_m,
    )


def _is_too_short(received: BoolArray, rate_hz: float) -> bool:
    return bool(received.sum() < MIN_DURATION_S * rate_hz - 1)


def _gap_s(span: Span, body: Body) -> float:
    return sum(span.overlap_s(gap) for gap in body.gaps)


def _beats(body: Body) -> Readings:
    if body.motion.rate_hz < MIN_HEART_FRAME_HZ:
        return Readings(np.empty(0), np.empty(0))
    if tone := find_tone(body.motion, body.breaths.breaths_s):
        return tone
    model = HeartModel()
    heart = find_beats(body.motion, body.breaths.breaths_s, model)
    return Readings(heart.beats_s, heart.evidence @ model.confidence_weights)


def _movements(motion: ChestMotion, frames: Waveform) -> tuple[Span, ...]:
    """Where most echoes move both faster and more roughly than usual."""
    power = local_power(motion.steps, motion.rate_hz, 1.0)
    motion_power = np.median(np.minimum(power / np.median(power, axis=0), motion.roughness), axis=1)
    return merged(spans_where(motion_power > _MOVEMENT, frames, 1.0), join_s=1.5)
