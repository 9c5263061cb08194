"""The voltage that makes a phantom breathe and beat as a scenario's occupant would."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.ndimage import gaussian_filter1d

from dsp.alignment.marker import LEAD_S
from dsp.signals import FloatArray
from dsp.vibration.motion import RATE_HZ
from instruments.base.errors import InputError
from instruments.phantom import SYNC_BELT_V, SYNC_PULSE_S, SYNC_PULSE_V
from rig.life.apparent import apparent_motion
from rig.measure.recorded_motion import load_recorded_motion

if TYPE_CHECKING:
    from rig.bench.model import Bench
    from rig.bench.phantom import PhantomEntry
    from rig.bench.table import OutputEntry
    from rig.plan.cabin import Cabin, Occupant

_ADULT_KG = 75.0
_BREATH_JITTER, _BEAT_JITTER, _DEPTH_JITTER = 0.05, 0.025, 0.1  # from one cycle to the next
_INHALE_SHARE = 0.42
_UPSTROKE_S = 0.05
_FALL_SHARE = 0.6  # of a beat's interval
_EASE_S = 1.0
_DRIFT_S = 8.0  # a Gaussian's width: slower changes of posture are not played
_REACH_SHARE = 0.4  # of the stroke, to either side of its middle
_RECENTRING_S = (1.0, 1.0, 0.5, 0.5, 0.25, 0.25)  # each pass takes out what the last one left
_PLAYABLE_ACTIONS = ("sit_still", "hold_breath")
_PLAYABLE_PATTERNS = ("normal", "tachypnoea", "bradypnoea")


@dataclass(frozen=True)
class PhantomMotion:
    """What a phantom plays. `belt` lies between -1 and 1; with None, the travel is the belt."""

    travel_mm: FloatArray
    beats_s: FloatArray
    belt: FloatArray | None = None


def phantom_signals(cabin: Cabin, bench: Bench, seed: int) -> list[tuple[OutputEntry, FloatArray]]:
    """Synthesise the phantom's drive for a scenario.

    Args:
        cabin: The occupant and events to reproduce.
        bench: The bench, which may have no phantom.
        seed: For the variation between cycles.

    Returns:
        Each of its channels, with volts at `RATE_HZ` from the lead-in's start; nothing without a
        phantom or an occupant.

    Raises:
        InputError: The phantom cannot reproduce the scenario, or nothing can play its recording.
    """
    phantom = bench.phantom
    if phantom is None:
        _check_recordings(cabin, bench)
        return []
    if not cabin.everyone:
        return []
    _check_playable(cabin, phantom)
    points = round((cabin.duration_s + 2 * LEAD_S) * RATE_HZ)
    for output in phantom.outputs:
        generator = bench.devices[output.generator]
        if points > getattr(generator, "memory_points", points):
            raise InputError(
                f"the phantom's drive does not fit the memory of `{output.generator}`; "
                "shorten duration_s, or raise its memory_points if it has more memory"
            )
    times_s = np.arange(points, dtype=np.float64) / RATE_HZ - LEAD_S
    motion = phantom_motion(cabin, phantom, times_s, seed)
    from_the_ends_s = np.minimum(times_s - times_s[0], times_s[-1] - times_s)
    envelope = _ease(from_the_ends_s / _EASE_S)  # each channel rests at 0 V
    travel_mm = envelope * motion.travel_mm
    if (furthest_mm := float(travel_mm.max())) > phantom.stroke_mm:
        raise InputError(
            f"the phantom would travel {furthest_mm:.1f} mm, beyond its stroke_mm of "
            f"{phantom.stroke_mm:g}; lower breath_mm in the bench"
        )
    signals: list[tuple[OutputEntry, FloatArray]] = [(phantom, travel_mm / phantom.gain_mm_per_v)]
    if phantom.sync is not None:
        signals.append((phantom.sync, envelope * _sync_volts(motion, times_s)))
    return signals


def phantom_motion(
    cabin: Cabin, phantom: PhantomEntry, times_s: FloatArray, seed: int
) -> PhantomMotion:
    """Work out how the plate moves for the cabin's first occupant.

    Args:
        cabin: The occupant and events to reproduce.
        phantom: The plate's stroke, and the depths of an ideal breath and beat.
        times_s: Scenario times, `RATE_HZ` a second.
        seed: For the variation between cycles.

    Returns:
        The motion at `times_s`.
    """
    occupant = cabin.everyone[0]
    if occupant.recording is not None:
        recorded = load_recorded_motion(occupant.recording, cabin.duration_s)
        travel_mm = -1e3 * recorded.sample(recorded.range_m, times_s)
        belt = None if recorded.belt is None else recorded.stretch(times_s)
        return PhantomMotion(_within_stroke(travel_mm, phantom.stroke_mm), recorded.beats_s, belt)
    if occupant.realism != "ideal":
        travel_m, life = apparent_motion(cabin, times_s, seed)
        travel_mm = _within_stroke(1e3 * travel_m, phantom.stroke_mm)
        return PhantomMotion(travel_mm, life.beats_s, life.belt(times_s))
    return _ideal_motion(cabin, phantom, times_s, seed)


def _check_recordings(cabin: Cabin, bench: Bench) -> None:
    """Refuse a recording that nothing can play, or that the twin would fail to read."""
    for occupant in cabin.everyone:
        if occupant.recording is None:
            continue
        if not bench.emulated:
            raise InputError(
                f"the bench `{bench.name}` has no phantom to play the occupant's `recording`; "
                "add one, use the twin, or judge the recording as it is with `replay`"
            )
        load_recorded_motion(occupant.recording, cabin.duration_s)


def _check_playable(cabin: Cabin, phantom: PhantomEntry) -> None:
    """Refuse what a phantom cannot do, as the radar could pass a scenario that never happened."""
    occupant = cabin.everyone[0]
    actions = [event.action for event in cabin.events if not event.is_of_the_car]
    unsupported: list[str] = [action for action in actions if action not in _PLAYABLE_ACTIONS]
    unsupported += [occupant.activity] if occupant.activity else []
    if occupant.breathing_pattern not in _PLAYABLE_PATTERNS:
        unsupported.append(occupant.breathing_pattern)
    if len(cabin.everyone) > 1:
        unsupported.append("several occupants")
    if unsupported:
        raise InputError(
            "a phantom only breathes, holds its breath and beats, so it cannot do "
            f"{unsupported[0]}; remove that, or use a bench without a phantom"
        )
    if (occupant.recording or occupant.realism != "ideal") and phantom.sync is None:
        raise InputError(
            "a phantom's position sensor cannot show the beats of realistic or recorded motion; "
            "give the phantom a `sync` channel, or use `realism: ideal`"
        )


def _within_stroke(travel_mm: FloatArray, stroke_mm: float) -> FloatArray:
    """Centre the travel in the stroke, and ease out the changes of posture that exceed it."""
    reach_mm = _REACH_SHARE * stroke_mm
    travel_mm = travel_mm - gaussian_filter1d(travel_mm, _DRIFT_S * RATE_HZ)
    for smoothing_s in _RECENTRING_S:
        excess_mm = travel_mm - travel_mm.clip(-reach_mm, reach_mm)
        travel_mm = travel_mm - gaussian_filter1d(excess_mm, smoothing_s * RATE_HZ)
    return np.asarray((travel_mm + stroke_mm / 2).clip(0, stroke_mm))


def _sync_volts(motion: PhantomMotion, times_s: FloatArray) -> FloatArray:
    """Centre a rounded pulse on each beat, on top of a level that follows the belt."""
    beats_s = motion.beats_s
    inside_s = beats_s[(beats_s > times_s[0] + _EASE_S) & (beats_s < times_s[-1] - _EASE_S)]
    edges_s = np.concatenate([[-np.inf], inside_s, [np.inf]])
    following = np.searchsorted(edges_s, times_s)
    nearest_s = np.minimum(edges_s[following] - times_s, times_s - edges_s[following - 1])
    pulses = SYNC_PULSE_V * _ease(1 - nearest_s / (SYNC_PULSE_S / 2))
    return pulses if motion.belt is None else pulses + SYNC_BELT_V * (1 + motion.belt)


def _ideal_motion(
    cabin: Cabin, phantom: PhantomEntry, times_s: FloatArray, seed: int
) -> PhantomMotion:
    occupant, rng = cabin.everyone[0], np.random.default_rng(seed)
    breathing = np.ones(len(times_s))
    for event in cabin.events:
        if event.action == "hold_breath":
            outside_s = np.maximum(event.at_s - times_s, times_s - event.end_s)
            breathing *= _ease(outside_s / (_EASE_S / 2))

    breath_hz = breathing * _rate_hz(occupant, "breathing_rate_bpm", times_s)
    number, phase = np.divmod(_cycles(breath_hz, _BREATH_JITTER, rng), 1)
    depths = 1 + _DEPTH_JITTER * rng.uniform(-1, 1, int(number[-1]) + 1)
    breath = depths[number.astype(np.int64)] * _stroke(phase, _INHALE_SHARE, 1 - _INHALE_SHARE)

    heart_hz = _rate_hz(occupant, "heart_rate_bpm", times_s)
    beats = _cycles(heart_hz, _BEAT_JITTER, rng)
    beats_s = np.interp(np.arange(1, beats[-1]), beats, times_s) + _UPSTROKE_S / 2
    beat = _stroke(beats % 1, _UPSTROKE_S * heart_hz, _FALL_SHARE)

    size = min(1.0, occupant.mass_kg / _ADULT_KG) ** (1 / 3)
    return PhantomMotion(size * (phantom.breath_mm * breath + phantom.beat_mm * beat), beats_s)


def _rate_hz(occupant: Occupant, key: str, times_s: FloatArray) -> FloatArray:
    rate_bpm = np.full(len(times_s), float(getattr(occupant, key)))
    if (recovery := occupant.recovery) is not None:
        remaining = np.exp(-times_s.clip(min=0) / recovery.time_constant_s)
        rate_bpm += (getattr(recovery, key) - rate_bpm) * remaining
    return np.asarray(rate_bpm / 60)


def _cycles(rate_hz: FloatArray, jitter: float, rng: np.random.Generator) -> FloatArray:
    """Count the cycles elapsed, with jittered lengths, as a fixed period is too easy to track."""
    even = np.cumsum(rate_hz) / RATE_HZ
    lengths = 1 + jitter * rng.standard_normal(2 * int(even[-1]) + 2).clip(-3, 3)
    return np.asarray(np.interp(even, np.cumsum([0, *lengths]), np.arange(len(lengths) + 1)))


def _stroke(phase: FloatArray, rise: FloatArray | float, fall: float) -> FloatArray:
    return _ease(phase / rise) - _ease((phase - rise) / fall)


def _ease(progress: FloatArray) -> FloatArray:
    return np.asarray(0.5 - 0.5 * np.cos(np.pi * progress.clip(0, 1)))
