"""Reads the recording that an occupant plays, for the twin or a phantom."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from dsp.signals import SPEED_OF_LIGHT_M_S, ComplexArray, FloatArray, RadarSignal, Span, Waveform
from dsp.spans import within
from instruments.base.errors import InputError
from rig.life.recorded import RecordedMotion
from rig.measure.analysis import evidence_of
from rig.measure.evidence import Evidence
from rig.plan.chain import Chain
from rig.plan.replay import Replay

_MIN_RATE_HZ = 400.0  # at which the echo is unwrapped, so that its phase can follow a fade
_MAX_GAIN = 5.0  # keeps a burst inside the twin's full scale
_MIN_FRAMES = 4
_BELT_HZ = 50.0


def load_recorded_motion(files: Replay, duration_s: float) -> RecordedMotion:
    """Take the echo that varies most from a recording, with its references.

    Args:
        files: The radar's file and any references.
        duration_s: How much of it is played, from its start.

    Returns:
        Its motion over `duration_s`.

    Raises:
        InputError: A file cannot be read, or the recording is too short, holds no moving echo or
            does not state its carrier.
    """
    evidence = evidence_of(files, Chain())
    radar = evidence.radar
    if files.radar is None or radar is None:
        raise InputError("an occupant's `recording` needs a radar's samples under `radar`")
    path = files.radar.file
    if radar.carrier_hz is None:
        raise InputError(f"{path}: does not state its carrier; give `carrier_hz` beside `file`")
    if radar.span.duration_s < duration_s - 1 / radar.frame_rate_hz:
        raise InputError(
            f"{path}: lasts {radar.span.duration_s:.1f} s, less than the scenario's "
            f"{duration_s:g} s; shorten duration_s"
        )
    rate_hz = max(_MIN_RATE_HZ, radar.frame_rate_hz)
    echo = _moving_echo(radar.crop(Span(0, duration_s)), rate_hz)
    if echo is None:
        raise InputError(f"{path}: holds no echo that moves")
    range_m = np.unwrap(np.angle(echo)) * SPEED_OF_LIGHT_M_S / (4 * np.pi * radar.carrier_hz)
    gain = np.minimum(np.abs(echo) / np.sqrt(np.mean(np.abs(echo) ** 2)), _MAX_GAIN)
    breathing = evidence.breathing_reference
    return RecordedMotion(
        range_m=Waveform(range_m - range_m[0], rate_hz, unit="m"),
        gain=Waveform(gain, rate_hz),
        beats_s=_beats_s(evidence, files, duration_s),
        belt=_belt(evidence, files, duration_s),
        breaths_s=breathing.events_s if breathing else None,
        holds=breathing.pauses if breathing else (),
    )


def _moving_echo(radar: RadarSignal, rate_hz: float) -> ComplexArray | None:
    """Resample the cell that varies most, less its static part. Lost frames are bridged."""
    cells = radar.iq.reshape(len(radar), -1)
    good = np.isfinite(cells).all(axis=1)
    if radar.complete is not None:
        good &= radar.complete
    if good.sum() < _MIN_FRAMES or not (variances := cells[good].var(axis=0)).any():
        return None
    echo = cells[good, variances.argmax()].astype(complex)
    echo = (echo - echo.mean()) / echo.std()
    # The static part is the centre of the least-squares circle.
    terms = np.column_stack([echo.real, echo.imag, np.ones(len(echo))])
    x, y, _ = np.linalg.lstsq(terms, np.abs(echo) ** 2 / 2, rcond=None)[0]
    frames_s, echo = radar.times_s, echo - complex(x, y)
    bridged = np.interp(frames_s, frames_s[good], echo)
    times_s = np.arange(round(radar.span.end_s * rate_hz)) / rate_hz
    return np.asarray(CubicSpline(frames_s, bridged)(times_s.clip(frames_s[0], frames_s[-1])))


def _beats_s(evidence: Evidence, files: Replay, duration_s: float) -> FloatArray:
    """Take the beats where the reference is good, or else even ones at a counted rate."""
    heart = evidence.heart_reference
    if heart is not None and len(heart.events_s):
        return heart.events_s[~within(heart.events_s, heart.poor)]
    if files.heart_rate_bpm:
        return np.arange(0, duration_s, 60 / files.heart_rate_bpm, dtype=np.float64)
    return np.empty(0)


def _belt(evidence: Evidence, files: Replay, duration_s: float) -> Waveform | None:
    """Scale the belt to unit rms, or else make a sine at a paced rate."""
    belt = evidence.recording.first("respiration", Waveform)
    if belt is not None and np.isfinite(belt.values).any() and np.nanstd(belt.values) > 0:
        values = (belt.values - np.nanmean(belt.values)) / np.nanstd(belt.values)
        return replace(belt, values=np.nan_to_num(values))
    if files.breathing_rate_bpm:
        cycles = np.arange(round(duration_s * _BELT_HZ)) / _BELT_HZ * files.breathing_rate_bpm / 60
        return Waveform(np.sqrt(2) * np.sin(2 * np.pi * cycles), _BELT_HZ)
    return None
