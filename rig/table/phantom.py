"""The voltage that makes a phantom breathe and beat as a scenario's occupant would."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dsp.alignment.marker import LEAD_S
from dsp.signals import FloatArray
from dsp.vibration.motion import RATE_HZ
from instruments.base.errors import InputError
from rig.bench.devices.keysight_generator import GeneratorEntry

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
_PLAYABLE_ACTIONS = ("sit_still", "hold_breath")
_PLAYABLE_PATTERNS = ("normal", "tachypnoea", "bradypnoea")


def phantom_signals(cabin: Cabin, bench: Bench, seed: int) -> list[tuple[OutputEntry, FloatArray]]:
    """Synthesise the phantom's drive for a scenario.

    Args:
        cabin: The occupant and events to reproduce.
        bench: The bench, which may have no phantom.
        seed: For the variation between cycles.

    Returns:
        Its channel and volts at `RATE_HZ` from the lead-in's start; nothing without a phantom or an
        occupant.

    Raises:
        InputError: The phantom cannot reproduce the scenario.
    """
    phantom = bench.phantom
    if phantom is None or not cabin.everyone:
        return []
    _check_playable(cabin)
    generator = bench.devices[phantom.generator]
    assert isinstance(generator, GeneratorEntry)
    points = round((cabin.duration_s + 2 * LEAD_S) * RATE_HZ)
    if points > generator.memory_points:
        raise InputError(
            f"the phantom's drive does not fit the memory of `{phantom.generator}`; "
            "shorten duration_s, or raise its memory_points if it has more memory"
        )
    travel_mm = _travel_mm(cabin, phantom, np.arange(points) / RATE_HZ - LEAD_S, seed)
    if (furthest_mm := float(travel_mm.max())) > phantom.stroke_mm:
        raise InputError(
            f"the phantom would travel {furthest_mm:.1f} mm, beyond its stroke_mm of "
            f"{phantom.stroke_mm:g}; lower breath_mm in the bench"
        )
    return [(phantom, travel_mm / phantom.gain_mm_per_v)]


def _check_playable(cabin: Cabin) -> None:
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


def _travel_mm(cabin: Cabin, phantom: PhantomEntry, times_s: FloatArray, seed: int) -> FloatArray:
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
    beat = _stroke(_cycles(heart_hz, _BEAT_JITTER, rng) % 1, _UPSTROKE_S * heart_hz, _FALL_SHARE)

    size = min(1.0, occupant.mass_kg / _ADULT_KG) ** (1 / 3)
    from_the_ends_s = np.minimum(times_s - times_s[0], times_s[-1] - times_s)  # it rests at 0 V
    envelope = size * _ease(from_the_ends_s / _EASE_S)
    return np.asarray(envelope * (phantom.breath_mm * breath + phantom.beat_mm * beat))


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
