"""The one check that a file's references and motion could be real, whatever its format."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from dsp.signals import Readings, Recording, Stream, Waveform
from instruments.base.errors import InputError
from instruments.base.reading import option
from instruments.files.labels import M_S2_PER, STANDARD_GRAVITY_M_S2

# Wide enough for an athlete at rest, a newborn and a panting dog.
RATE_RANGES_BPM = {"heart_rate": (20.0, 320.0), "breathing_rate": (2.0, 200.0)}
BEAT_INTERVAL_RANGE_S = (0.15, 3.0)
SAMPLE_RATE_RANGES_HZ = {
    "ecg": (25.0, 50_000.0),
    "respiration": (0.9, 50_000.0),
    "acceleration": (0.9, 250_000.0),
}
MAX_STEADY_G = 3.0
_MISTAKEN_FOR_HEART_BPM = (5.0, 60.0)  # breathing; a lower number is a heart rate in hertz
_MAX_OUTLIER_SHARE = 0.2
_MAX_SWING_IN_A_SECOND = 0.25  # of a rate; a wave swings further
_MIN_SAMPLES = 20  # fewer are no recording, and are refused where they would be used
_USEFUL_KINDS = ("radar", "beats", *RATE_RANGES_BPM, *SAMPLE_RATE_RANGES_HZ)


def without_implausible(path: Path, recording: Recording) -> Recording:
    """Set aside each stream that cannot be what it is named, and each impossible reading.

    Args:
        path: The file, for messages.
        recording: What was read from it.

    Returns:
        The recording. An implausible stream has the kind `other`, and a warning gives the cure.

    Raises:
        InputError: No stream of use is left.
    """
    streams, problems = [], []
    notes: list[str] = []
    swapped = _swapped_rates(recording)
    for stream in recording.streams:
        if problem := (swapped if stream.kind in RATE_RANGES_BPM else None) or _problem(stream):
            problems.append(f"column {stream.name!r} {problem}")
            streams.append(replace(stream, kind="other"))
        else:
            streams.append(_without_outliers(stream, notes))
    if problems and not any(s.kind in _USEFUL_KINDS and _has_values(s) for s in streams):
        raise InputError(f"{path}: {problems[0]}")
    notes += [f"not used: {problem}" for problem in problems]
    return replace(recording, streams=tuple(streams), warnings=(*recording.warnings, *notes))


def _has_values(stream: Stream) -> bool:
    return not isinstance(stream.data, Readings) or bool(np.isfinite(stream.data.values).any())


def _swapped_rates(recording: Recording) -> str | None:
    """Say so if the heart rate could be breathing, and the breathing is faster."""
    both = (recording.first("heart_rate", Readings), recording.first("breathing_rate", Readings))
    usual = [float(np.nanmedian(r.values)) for r in both if r and np.isfinite(r.values).any()]
    low, high = _MISTAKEN_FOR_HEART_BPM
    if len(usual) < 2 or not low < usual[0] < min(usual[1], high):
        return None
    return (
        f"seems swapped with the other rate: the file has {usual[0]:.3g} beats and {usual[1]:.3g} "
        f"breaths a minute; name them with {option('columns.heart_rate', 'NAME')} and "
        "columns.breathing_rate"
    )


def _problem(stream: Stream) -> str | None:
    data = stream.data
    if isinstance(data, Readings) and stream.kind in RATE_RANGES_BPM:
        return _rate_problem(stream.kind, data)
    if isinstance(data, Readings) and stream.kind == "beats":
        return _beat_problem(data)
    if isinstance(data, Waveform) and stream.kind in SAMPLE_RATE_RANGES_HZ:
        problem = _sample_rate_problem(stream.kind, data)
        return problem or (_gravity_problem(data) if stream.kind == "acceleration" else None)
    return None


def _rate_problem(kind: str, readings: Readings) -> str | None:
    known = np.isfinite(readings.values)
    if not known.any():
        return None
    bpm, (low, high) = readings.values[known], RATE_RANGES_BPM[kind]
    usual = float(np.median(bpm))
    cure = f"name the right column with {option(f'columns.{kind}', 'NAME')}, or columns.{kind}=none"
    if _is_wave(readings.times_s[known], bpm):
        return f"swings within each second, so it is a waveform and not a {kind}; {cure}"
    if np.mean((bpm < low) | (bpm > high)) <= _MAX_OUTLIER_SHARE:
        return None
    if low <= 60 * usual <= high:
        cure = f"if it is in hertz, give {option('unit', 'Hz')}; otherwise {cure}"
    return (
        f"runs from {bpm.min():.4g} to {bpm.max():.4g}, mostly near {usual:.4g}, and a {kind} lies "
        f"between {low:g} and {high:g} a minute; {cure}"
    )


def _is_wave(times_s: np.ndarray, values: np.ndarray) -> bool:
    starts = np.flatnonzero(np.diff(np.floor(times_s), prepend=-np.inf))
    if len(starts) < 5 or len(values) < 5 * len(starts):
        return False
    swings = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
    return bool(np.median(swings) > _MAX_SWING_IN_A_SECOND * np.median(values))


def _beat_problem(beats: Readings) -> str | None:
    if len(beats) < 2:
        return None
    usual_s = float(np.median(np.diff(beats.times_s)))
    if BEAT_INTERVAL_RANGE_S[0] <= usual_s <= BEAT_INTERVAL_RANGE_S[1]:
        return None
    return (
        f"puts beats {usual_s:.3g} s apart, which no heart does; check its decimal mark, or give "
        f"its unit with {option('unit', 'ms' if usual_s > 1 else 's')}"
    )


def _sample_rate_problem(kind: str, waveform: Waveform) -> str | None:
    low, high = SAMPLE_RATE_RANGES_HZ[kind]
    if low <= waveform.rate_hz <= high or len(waveform) < _MIN_SAMPLES:
        return None
    return (
        f"is sampled at {waveform.rate_hz:.4g} Hz, and {kind} needs {low:g} to {high:,.0f} Hz. If "
        f"a time column is in another unit, give {option('time_unit', 'UNIT')}; to go by a rate "
        f"instead, give columns.time=none and {option('rate_hz', 'HZ')}"
    )


def _gravity_problem(acceleration: Waveform) -> str | None:
    whole = acceleration.values[np.isfinite(acceleration.values).all(axis=1)]
    if not len(whole):
        return None
    steady_g = float(np.linalg.norm(whole.mean(axis=0))) / STANDARD_GRAVITY_M_S2
    if steady_g <= MAX_STEADY_G:
        return None
    unit = "mg" if steady_g > 5 * M_S2_PER["g"] else "m/s2"
    return (
        f"shows a steady {steady_g:.3g} g where gravity gives 1, so its unit is wrong; give the "
        f"right one, as with {option('unit', unit)}, or export it calibrated"
    )


def _without_outliers(stream: Stream, notes: list[str]) -> Stream:
    if stream.kind not in RATE_RANGES_BPM or not isinstance(data := stream.data, Readings):
        return stream
    low, high = RATE_RANGES_BPM[stream.kind]
    impossible = (data.values < low) | (data.values > high)
    if not impossible.any():
        return stream
    notes.append(
        f"{stream.name}: {impossible.sum():,} readings lie outside {low:g} to {high:g} a minute "
        f"and count as missing, the first at {data.times_s[np.argmax(impossible)]:.2f} s"
    )
    return replace(stream, data=replace(data, values=np.where(impossible, np.nan, data.values)))
