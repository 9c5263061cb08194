"""Runs the chain under test. No reference stream gets past this module."""

import numpy as np

from dsp.estimates import VitalSigns, Windowing
from dsp.references.readings import window_readings
from dsp.signals import RadarSignal, Readings, Recording, Span, Waveform
from instruments.base.errors import InputError
from rig.plan.chain import Chain

_NO_READINGS = Readings(np.empty(0), np.empty(0))


def estimate(
    chain: Chain,
    radar: RadarSignal | None,
    recording: Recording,
    windowing: Windowing,
    imu: Waveform | None,
) -> VitalSigns:
    """What the chain makes of the radar. Only reported rates are taken from `recording`."""
    if chain.name == "firmware":
        heart = recording.first("reported_heart_rate", Readings) or _NO_READINGS
        breathing = recording.first("reported_breathing_rate", Readings) or _NO_READINGS
        return _from_readings(heart, breathing, radar, windowing)
    if radar is None:
        raise InputError(
            f"chain {chain.label} needs a radar signal, and this recording has none; "
            "for a radar that reports its own rates, use the chain firmware"
        )
    from dsp.default import estimate_vitals

    return estimate_vitals(radar, windowing, imu if chain.use_imu else None)


def _from_readings(
    heart: Readings, breathing: Readings, radar: RadarSignal | None, windowing: Windowing
) -> VitalSigns:
    span = radar.span if radar is not None else _reported_span(heart, breathing)
    heart_rate = window_readings(heart, windowing.heart(span))
    breathing_rate = window_readings(breathing, windowing.breathing(span))
    presence = any(window.bpm is not None for window in heart_rate + breathing_rate)
    warnings = () if len(heart) or len(breathing) else ("the device reported no rates",)
    return VitalSigns(presence, heart_rate, breathing_rate, warnings=warnings)


def _reported_span(*streams: Readings) -> Span:
    """From the first reading to one step past the last, as a recording lasts frames / rate."""
    times_s = np.unique(np.concatenate([stream.times_s for stream in streams]))
    if len(times_s) < 2:
        return Span(0, 0)
    return Span(float(times_s[0]), float(times_s[-1] + np.median(np.diff(times_s))))
