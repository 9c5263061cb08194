"""Cuts a recording into the overlapping windows that are scanned for motion."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from dsp.cabin.geometry import group_means, ranges_of
from dsp.cabin.interference import interpolate_frames, undisturbed_frames, without_clutter
from dsp.signals import ComplexArray, FloatArray, RadarSignal

FIRST_SCAN_S, STEP_S = 4.0, 2.0
MIN_FRAME_RATE_HZ = 8.0  # a slower radar cannot tell an infant's breath from its own noise
_MIN_RANGE_M, _MAX_RANGE_M = 0.15, 3.0
_FRAMES_HZ = 16.5  # frames are averaged down to no less than this
_MAX_LOST = 0.5
_OVER_EMPTY = 2.0  # in power
_SHORT_SCANS = 3  # the first scans are short, and so too noisy to calibrate on

MoverT_co = TypeVar("MoverT_co", covariant=True)


@dataclass(frozen=True)
class Threshold:
    """The power of slow motion that counts, by bin, in the radar's units squared per hertz."""

    ranges_m: FloatArray
    power: FloatArray


@dataclass(frozen=True)
class Window:
    """The frames before `end_s`, at the ranges of a cabin."""

    end_s: float
    frames: ComplexArray  # (frames, bins, channels), less `clutter`
    rate_hz: float
    ranges_m: FloatArray  # NaN where the recording does not say
    clutter: ComplexArray  # (bins, channels): the static echoes
    lost: float  # share of frames that were lost or disturbed, and so are interpolated


@dataclass(frozen=True)
class MotionScan(Generic[MoverT_co]):
    """What moved in one window. `power` and `threshold` are by bin, as in `Threshold`."""

    end_s: float
    ranges_m: FloatArray
    power: FloatArray
    threshold: FloatArray
    movers: tuple[MoverT_co, ...]


def calibrate(empty: Iterable[MotionScan[object]]) -> Threshold:
    """Derive a threshold from scans of the empty cabin: twice the most at or next to each range.

    This is the calibration that Achinuhu and Hsiao (2020) propose in 6.3.

    Raises:
        ValueError: There is no scan.
    """
    scans = list(empty)
    if not scans:
        raise ValueError(f"it needs {FIRST_SCAN_S:g} s of good frames or more")
    settled = scans[min(len(scans) - 1, _SHORT_SCANS) :]
    power = np.pad(np.max([scan.power for scan in settled], axis=0), 1, "edge")
    widened = np.max([power[:-2], power[1:-1], power[2:]], axis=0)
    return Threshold(scans[0].ranges_m, _OVER_EMPTY * widened)


def windows(radar: RadarSignal, max_s: float, calibrated: Threshold | None) -> Iterator[Window]:
    """Give a window every `STEP_S`, unless its frames are frozen or half missing.

    Args:
        radar: The range profiles.
        max_s: How far a window reaches back, once the recording is that long.
        calibrated: A threshold that must suit the radar's bins.

    Raises:
        ValueError: The radar is too slow, has no bin in range, or has other bins than `calibrated`.
    """
    if radar.frame_rate_hz < MIN_FRAME_RATE_HZ:
        raise ValueError(f"it needs {MIN_FRAME_RATE_HZ:g} frames a second or more")
    ranges_m = ranges_of(radar)
    kept = np.flatnonzero(~((ranges_m < _MIN_RANGE_M) | (ranges_m > _MAX_RANGE_M)))
    kept = kept if len(ranges_m) > 1 else np.arange(len(ranges_m))
    if not len(kept):
        raise ValueError(f"no range bin lies from {_MIN_RANGE_M:g} to {_MAX_RANGE_M:g} m")
    ranges_m = ranges_m[kept]
    if calibrated and not np.array_equal(
        calibrated.ranges_m.round(3), ranges_m.round(3), equal_nan=True
    ):
        raise ValueError("the empty cabin was recorded with other range bins")
    good = undisturbed_frames(radar)
    if not good.any() or radar.span.duration_s < FIRST_SCAN_S - 0.1:
        return
    group = max(1, int(radar.frame_rate_hz / _FRAMES_HZ))
    rate_hz = radar.frame_rate_hz / group
    frames = group_means(interpolate_frames(radar.iq, good), group)
    settling = round(FIRST_SCAN_S * rate_hz)
    clutter = frames[:settling, kept].mean(axis=0)
    frames = np.ascontiguousarray(without_clutter(frames, settling)[:, kept])
    changing = np.asarray(np.diff(frames, 2, axis=0).any(axis=(1, 2)))  # a frozen radar is not
    # Scans fall on whole seconds, though the first frame comes a moment late.
    for end_s in np.arange(round(radar.start_s) + FIRST_SCAN_S, radar.span.end_s + 0.1, STEP_S):
        stop = min(len(frames), round((end_s - radar.start_s) * rate_hz))
        first = max(0, stop - round(max_s * rate_hz))
        lost = 1 - float(good[first * group : stop * group].mean())
        if lost < _MAX_LOST and changing[first : stop - 2].any():
            yield Window(float(end_s), frames[first:stop], rate_hz, ranges_m, clutter, lost)
