"""The default chain from end to end."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.special import logit

from dsp.default.segment import LOWEST_HEART_RATE_HZ, LOWEST_RATE_HZ, SHORTEST_S, analyse
from dsp.default.stitching import stitched
from dsp.default.windows import window_rates
from dsp.estimates import RateWindow, VitalSigns, Windowing
from dsp.signals import RadarSignal, Span, Waveform
from dsp.spans import merged, uncovered, within

MIN_CONFIDENCE = 0.5  # below it, no rate is given
_WHOLE_SIGNAL = Windowing()
_SEGMENT_S = 90.0
_OVERLAP_S = 16.0  # to either side


def estimate_vitals(
    radar: RadarSignal, windowing: Windowing = _WHOLE_SIGNAL, imu: Waveform | None = None
) -> VitalSigns:
    """Presence, rates, beats and breath-holds of the strongest living target.

    `imu` is the acceleration of the seat's base in m/s², on the radar's clock, in any axes.
    """
    hearts, breaths = windowing.heart(radar.span), windowing.breathing(radar.span)
    warnings = tuple(_warnings(radar, imu))
    parts = []
    if radar.frame_rate_hz >= LOWEST_RATE_HZ and radar.span.duration_s >= SHORTEST_S:
        for own in _segments(radar.span):
            found = analyse(radar.crop(Span(own.start_s - _OVERLAP_S, own.end_s + _OVERLAP_S)), imu)
            parts.append((own, found))
    occupied = [(own, found) for own, found in parts if found is not None]
    if not occupied:
        return VitalSigns(False, _no_rates(hearts), _no_rates(breaths), warnings=warnings)

    whole = stitched(occupied)
    empty = [own for own, found in parts if found is None]
    unseen = merged([*whole.gaps, *empty, *uncovered(radar.span, hearts + breaths, 0.0)])
    sure = (whole.beats.values >= logit(MIN_CONFIDENCE)) & ~within(whole.beats.times_s, unseen)
    sure &= within(whole.beats.times_s, [radar.span])
    return VitalSigns(
        presence=True,
        heart_rate=window_rates(whole.beats, hearts, unseen, MIN_CONFIDENCE),
        breathing_rate=window_rates(
            whole.breaths,
            breaths,
            merged([*unseen, *whole.holds, *whole.movements]),
            MIN_CONFIDENCE,
        ),
        beats_s=whole.beats.times_s[sure],
        breath_holds=whole.holds,
        movements=whole.movements,
        breathing_waveform=whole.breathing_waveform,
        heart_waveform=whole.heart_waveform,
        range_m=whole.range_m,
        warnings=warnings,
    )


def _segments(span: Span) -> list[Span]:
    count = max(1, math.ceil((span.duration_s - 2 * _OVERLAP_S) / _SEGMENT_S))
    edges_s = np.linspace(span.start_s, span.end_s, count + 1).tolist()
    return [Span(*pair) for pair in pairwise(edges_s)]


def _no_rates(windows: list[Span]) -> tuple[RateWindow, ...]:
    return tuple(RateWindow(window.start_s, window.end_s, None) for window in windows)


def _warnings(radar: RadarSignal, imu: Waveform | None) -> Iterator[str]:
    if radar.span.duration_s < SHORTEST_S:
        yield f"the recording is shorter than the {SHORTEST_S:g} s needed to find anybody"
    for least_hz, what in ((LOWEST_RATE_HZ, "anybody"), (LOWEST_HEART_RATE_HZ, "a heartbeat")):
        if radar.frame_rate_hz < least_hz:
            yield f"finding {what} takes {least_hz:g} frames/s, not {radar.frame_rate_hz:g}"
            break
    if imu is not None and imu.span.overlap_s(radar.span) < 0.9 * radar.span.duration_s:
        yield (
            f"the IMU covers only {imu.span.overlap_s(radar.span):.0f} s of the radar's "
            f"{radar.span.duration_s:.0f} s; vibration stays in the rest"
        )
