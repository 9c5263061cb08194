"""Times the same event, or the same vital signs, in a radar's signal and in another file."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from dsp import references
from dsp.default import estimate_vitals
from dsp.estimates import Windowing
from dsp.signals import FloatArray, RadarSignal, Readings, Recording, Span, StreamKind, Waveform

_TAP_KINDS: tuple[StreamKind, ...] = ("marker_level", "acceleration", "ecg", "respiration")
_TAP_S = 1.0  # how long a tap and its ringing may last
_TAP_CONTRAST = 2.0  # against the sharpest change anywhere else
_GRID_HZ = 25.0
_BEAT_WIDTH_S = 0.04
_MIN_CORRELATION = 0.4
_MIN_LEAD = 0.05  # in correlation, over the best match that is a breath or beat away


class NotFoundError(Exception):
    """Why the two files cannot be matched in this way."""


@dataclass(frozen=True)
class Match:
    offset_s: float  # the radar's time at the file's time 0
    uncertainty_s: float | None
    detail: str


def by_tap(radar: RadarSignal, recording: Recording) -> Match:
    """Align by the sharpest change in each signal: a tap on the chest, the belt or the IMU.

    Raises:
        NotFoundError: No single tap stands out in one of them.
    """
    found = (recording.first(kind, Waveform) for kind in _TAP_KINDS)
    if (waveform := next((each for each in found if each is not None), None)) is None:
        raise NotFoundError("it has no waveform in which a tap could show")
    steps = np.array(
        [np.linalg.norm(b - a) for a, b in zip(radar.iq, radar.iq[1:], strict=False)], np.float64
    )
    if radar.complete is not None:
        steps[~(radar.complete[1:] & radar.complete[:-1])] = 0
    radar_s, radar_error_s = _tap(Waveform(steps, radar.frame_rate_hz, radar.start_s), "the radar")
    changes = np.diff(waveform.values.reshape(len(waveform), -1), axis=0)
    sizes = Waveform(np.linalg.norm(changes, axis=1), waveform.rate_hz, waveform.start_s)
    file_s, file_error_s = _tap(sizes, "this file")
    detail = f"the tap is at {radar_s:.3f} s in the radar and at {file_s:.3f} s in this file"
    return Match(radar_s - file_s, radar_error_s + file_error_s, detail)


def _tap(steps: Waveform, where: str) -> tuple[float, float]:
    """When the change began, and a bound on that: one sample, and the time it took to peak."""
    sizes = np.nan_to_num(steps.values)
    peak, reach = int(np.argmax(sizes)) if len(sizes) else 0, round(_TAP_S * steps.rate_hz)
    first = max(0, peak - reach)
    elsewhere = np.r_[sizes[:first], sizes[peak + reach :]]
    if not len(elsewhere) or not sizes[peak] > _TAP_CONTRAST * elsewhere.max():
        raise NotFoundError(f"no single tap stands out in {where}")
    onset = first + int(np.argmax(sizes[first:] > max(elsewhere.max(), sizes[peak] / 4)))
    return steps.start_s + (onset + 0.5) / steps.rate_hz, (1 + peak - onset) / steps.rate_hz


def by_breath_hold(radar: RadarSignal, recording: Recording) -> Match:
    """Align by the edges of the one breath-hold in the radar and in the recording's belt.

    Raises:
        NotFoundError: There is no belt, not exactly one hold in each, or no usable edge.
    """
    if (belt := recording.first("respiration", Waveform)) is None:
        raise NotFoundError("it has no respiration signal in which a breath-hold could show")
    pauses = references.breathing_reference(belt, Windowing().breathing(belt.span)).pauses
    holds = estimate_vitals(radar).breath_holds
    if len(holds) != 1 or len(pauses) != 1:
        raise NotFoundError(
            f"the radar shows {len(holds)} breath-holds and this file {len(pauses)}, not one each"
        )
    (hold,), (pause,) = holds, pauses
    offsets_s = []
    if min(hold.start_s - radar.start_s, pause.start_s - belt.start_s) > 2:
        offsets_s.append(hold.start_s - pause.start_s)
    if min(radar.span.end_s - hold.end_s, belt.span.end_s - pause.end_s) > 2:
        offsets_s.append(hold.end_s - pause.end_s)
    if not offsets_s:
        raise NotFoundError("neither edge of the breath-hold lies inside both recordings")
    detail = (
        f"the hold begins at {hold.start_s:.1f} s in the radar and at {pause.start_s:.1f} s in "
        "this file; such edges are good to a few seconds only, so do not judge beat times by it"
    )
    return Match(float(np.mean(offsets_s)), None, detail)


def by_vital_signs(radar: RadarSignal, recording: Recording) -> Match:
    """Align by correlating the breathing waveforms, or else the beats.

    Raises:
        NotFoundError: They share neither signal, or no shift is clearly the best.
    """
    vitals = estimate_vitals(radar)
    belt, ecg = recording.first("respiration", Waveform), recording.first("ecg", Waveform)
    beats = recording.first("beats", Readings)
    if belt is not None and vitals.breathing_waveform is not None:
        # Either may be upside down, so half a breath away is a rival too.
        return _best_shift(_slopes(vitals.breathing_waveform), _slopes(belt), 0.7, "breathing")
    beats_s = beats.times_s if beats else np.empty(0)
    if ecg:
        beats_s = references.detect_beats(ecg)
    if min(len(beats_s), len(vitals.beats_s)) < 10:
        raise NotFoundError("it and the radar share neither a breathing waveform nor beats")
    return _best_shift(_pulses(vitals.beats_s), _pulses(beats_s), 0.2, "beats")


def _slopes(waveform: Waveform) -> Waveform:
    """Return the clipped derivative on the common grid, to suppress drift and movements."""
    known = np.isfinite(waveform.values)
    if known.sum() < 2:
        raise NotFoundError("a breathing waveform is empty")
    span = waveform.span
    width = max(1, round(waveform.rate_hz / _GRID_HZ))
    values = ndimage.uniform_filter1d(waveform.values[known], width)
    values = np.interp(_grid(span), waveform.times_s[known], values)
    slopes = ndimage.gaussian_filter1d(values, 0.25 * _GRID_HZ, order=1)
    limit = 3 * np.median(np.abs(slopes))
    return Waveform(np.clip(slopes, -limit, limit), _GRID_HZ, span.start_s)


def _pulses(beats_s: FloatArray) -> Waveform:
    times_s = _grid(Span(beats_s[0], beats_s[-1]))
    nearest_s = beats_s[np.rint(np.interp(times_s, beats_s, np.arange(len(beats_s)))).astype(int)]
    values = np.exp(-0.5 * ((times_s - nearest_s) / _BEAT_WIDTH_S) ** 2)
    return Waveform(values, _GRID_HZ, float(beats_s[0]))


def _grid(span: Span) -> FloatArray:
    return span.start_s + np.arange(round(span.duration_s * _GRID_HZ) + 1) / _GRID_HZ


def _best_shift(radar: Waveform, other: Waveform, rival_s: float, what: str) -> Match:
    a, b = (each.values - each.values.mean() for each in (radar, other))
    ones_a, ones_b = np.ones(len(a)), np.ones(len(b))
    energy = signal.correlate(a**2, ones_b) * signal.correlate(ones_a, b**2)
    overlap = signal.correlate(ones_a, ones_b) / min(len(a), len(b))
    usable = (overlap >= 0.5) & (energy > 0)
    # Weighting by overlap keeps a short chance match from winning.
    weights = np.sqrt(np.abs(overlap) / np.where(usable, energy, np.inf))
    scores = np.abs(signal.correlate(a, b)) * weights
    shifts_s = radar.start_s - other.start_s + signal.correlation_lags(len(a), len(b)) / _GRID_HZ
    best = int(np.argmax(scores))
    rival = scores[np.abs(shifts_s - shifts_s[best]) > rival_s].max(initial=0)
    if not scores[best] >= max(_MIN_CORRELATION, rival + _MIN_LEAD):
        raise NotFoundError(
            f"no one shift matches the {what} (correlation {scores[best]:.2f}, next {rival:.2f})"
        )
    detail = (
        f"aligned by matching the {what} under test (correlation {scores[best]:.2f}), "
        "which favours the radar and hides any delay in it"
    )
    return Match(float(shifts_s[best]), None, detail)
