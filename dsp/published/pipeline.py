"""Runs a recipe on a radar signal."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dsp.estimates import RateWindow, VitalSigns, Windowing, unrated
from dsp.frontend import received_frames
from dsp.published.base import Echo, Motion, Profiles, Rates
from dsp.published.rates.spectral import MIN_SAMPLES
from dsp.published.stages import MotionStep, Recipe
from dsp.signals import SPEED_OF_LIGHT_M_S, BoolArray, RadarSignal, Span, Waveform
from dsp.spans import bounds, covered_s, merged, spans_where, uncovered, within

_MAX_LOST_SHARE = 0.2  # of a window that still gets a rate
_MIN_DURATION_S = 2.0
_NEARBY_BINS = 2  # on each side of the chosen one


def run_recipe(
    recipe: Recipe, radar: RadarSignal, windowing: Windowing, imu: Waveform | None = None
) -> VitalSigns:
    """Estimate vital signs with a published chain.

    Args:
        recipe: The chain's steps. Without a presence stage, any signal counts as a person.
        radar: The range profiles.
        windowing: The windows that each get one rate.
        imu: Acceleration of the seat's base, for the steps that use it.

    Returns:
        The estimates.

    Raises:
        UnsuitableInput: A step cannot work on this recording.
    """
    heart_windows, breathing_windows = windowing.heart(radar.span), windowing.breathing(radar.span)
    found = chest_motion(recipe, radar, imu)
    if found is None:
        return VitalSigns(False, unrated(heart_windows), unrated(breathing_windows))
    motion, range_m = found
    lost = spans_where(
        ~received_frames(radar), Waveform(np.empty(0), radar.frame_rate_hz, radar.start_s)
    )
    lost += uncovered(radar.span, heart_windows + breathing_windows, slack_s=0.0)

    breathing = _through(recipe.breathing, motion)
    breaths = recipe.breathing_rate(breathing, breathing_windows)
    breathing_rate = _fused(recipe, breaths, breathing_windows, lost)
    heart = _through(recipe.heart, replace(motion, breathing_rate=breathing_rate))
    beats = recipe.heart_rate(heart, heart_windows)
    return VitalSigns(
        presence=True,
        heart_rate=_fused(recipe, beats, heart_windows, lost),
        breathing_rate=breathing_rate,
        beats_s=beats.events_s[~within(beats.events_s, [*heart.invalid, *heart.untimed, *lost])],
        breath_holds=breaths.holds,
        movements=merged(heart.invalid, join_s=1.0),
        breathing_waveform=_waveform(breathing, sign=-1),  # breathing in shortens the range
        heart_waveform=_waveform(heart, sign=1),
        range_m=range_m,
        warnings=tuple(dict.fromkeys(breathing.warnings + heart.warnings)),
    )


def chest_motion(
    recipe: Recipe, radar: RadarSignal, imu: Waveform | None = None
) -> tuple[Motion, float | None] | None:
    """The motion after the `motion` stage, and its range; None if nobody or nothing is there."""
    profiles = filtered_profiles(recipe, radar)
    if profiles is None or (recipe.presence and not recipe.presence(profiles)):
        return None
    tracks = recipe.bins(replace(profiles, start_s=radar.start_s, imu=imu))
    centred = recipe.dc(tracks.values) if recipe.dc else tracks.values
    values = recipe.demodulation(centred)
    mm_per_unit = None
    if recipe.demodulation.gives_phase and radar.carrier_hz:
        mm_per_unit = 1e3 * SPEED_OF_LIGHT_M_S / radar.carrier_hz / (4 * np.pi)
    motion = Motion(values, radar.frame_rate_hz, radar.start_s, mm_per_unit, imu)
    if recipe.demodulation.gives_phase:
        first = max(0, tracks.centre_bin - _NEARBY_BINS)
        nearby = profiles.values[:, first : tracks.centre_bin + _NEARBY_BINS + 1]
        motion = replace(motion, echo=Echo(centred, nearby, tracks.centre_bin - first))
    range_m = None if profiles.ranges_m is None else float(profiles.ranges_m[tracks.centre_bin])
    return _through(recipe.motion, motion), range_m


def filtered_profiles(recipe: Recipe, radar: RadarSignal) -> Profiles | None:
    """The profiles after the `profiles` stage; None if the frames are too few or never change."""
    usable = received_frames(radar)
    if usable.sum() < max(MIN_SAMPLES, _MIN_DURATION_S * radar.frame_rate_hz):
        return None
    profiles = _best_receiver(radar, usable)
    if not np.any(profiles.values != profiles.values[0]):
        return None
    for step in recipe.profiles:
        profiles = step(profiles)
    return profiles


def _best_receiver(radar: RadarSignal, usable: BoolArray) -> Profiles:
    """The studies use one receiver. A lost frame repeats the last good one."""
    good = np.flatnonzero(usable)
    sample = radar.iq[good[:: len(good) // 2000 + 1]]
    channel = int(sample.var(axis=0).max(axis=0).argmax())
    held = good[np.maximum(np.cumsum(usable) - 1, 0)]
    ranges_m = None
    if radar.bin_length_m:
        bins = np.arange(radar.iq.shape[1], dtype=float)
        ranges_m = radar.first_bin_m + radar.bin_length_m * bins
    return Profiles(radar.iq[held, :, channel].astype(np.complex128), radar.frame_rate_hz, ranges_m)


def _through(steps: Sequence[MotionStep], motion: Motion) -> Motion:
    for step in steps:
        motion = replace(step(motion), echo=None)
    return motion


def _fused(
    recipe: Recipe, rates: Rates, windows: Sequence[Span], lost: Sequence[Span]
) -> tuple[RateWindow, ...]:
    result = []
    losses_s = covered_s(lost, *bounds(windows))
    for window, row, lost_s in zip(windows, rates.bpm, losses_s, strict=True):
        known = row[np.isfinite(row)]
        whole = lost_s <= _MAX_LOST_SHARE * window.duration_s
        bpm = recipe.fusion(known) if len(known) and whole else None
        result.append(RateWindow(window.start_s, window.end_s, bpm))
    return tuple(result)


def _waveform(motion: Motion, sign: int) -> Waveform:
    values = sign * motion.values.mean(axis=1) * (motion.mm_per_unit or 1.0)
    return Waveform(values, motion.rate_hz, motion.start_s, "mm" if motion.mm_per_unit else "")
