"""The default chain from end to end."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.special import logit

from dsp.default.segment import MIN_DURATION_S, MIN_HEART_FRAME_HZ, MIN_RATE_HZ, analyse
from dsp.default.stitching import stitch_segments
from dsp.default.windows import window_rates
from dsp.estimates import VitalSigns, Windowing, unrated
from dsp.signals import RadarSignal, Span, Waveform
from dsp.spans import merged, uncovered, within

MIN_CONFIDENCE = 0.5  # below it, no rate is given
_WHOLE_SIGNAL = Windowing()
_SEGMENT_S = 90.0
_OVERLAP_S = 16.0  # to either side
_MIN_IMU_COVERAGE = 0.9  # of the radar signal; less gives a warning


def estimate_vitals(
    radar: RadarSignal, windowing: Windowing = _WHOLE_SIGNAL, imu: Waveform | None = None
) -> VitalSigns:
    """Estimate presence, rates, beats and breath-holds of the strongest living target.

    Args:
        radar: The range profiles. Lost frames are allowed.
        windowing: The windows that each get one rate.
        imu: Acceleration of the seat's base in m/s², on the radar's clock, in any axes. If given,
            the vibration that it predicts is cancelled.

    Returns:
        The estimates. A window whose confidence is below `MIN_CONFIDENCE` has no rate. A signal
        that is too short or too slow gives no presence, and a warning.
    """
    hearts, breaths = windowing.heart(radar.span), windowing.breathing(radar.span)
    warnings = tuple(_warnings(radar, imu))
    parts = []
    if radar.frame_rate_hz >= MIN_RATE_HZ and radar.span.duration_s >= MIN_DURATION_S:
        for core in _segments(radar.span):
            found = analyse(
                radar.crop(Span(core.start_s - _OVERLAP_S, core.end_s + _OVERLAP_S)), imu
            )
            parts.append((core, found))
    occupied = [(core, found) for core, found in parts if found is not None]
    if not occupied:
        return VitalSigns(False, unrated(hearts), unrated(breaths), warnings=warnings)

    whole = stitch_segments(occupied)
    empty = [core for core, found in parts if found is None]
    unseen = merged([*whole.gaps, *empty, *uncovered(radar.span, hearts + breaths, 0.0)])
    confident = whole.beats.values >= logit(MIN_CONFIDENCE)
    confident &= within(whole.beats.times_s, [radar.span]) & ~within(whole.beats.times_s, unseen)
    return VitalSigns(
        presence=True,
        heart_rate=window_rates(whole.beats, hearts, unseen, MIN_CONFIDENCE),
        breathing_rate=window_rates(
            whole.breaths,
            breaths,
            merged([*unseen, *whole.holds, *whole.movements]),
            MIN_CONFIDENCE,
        ),
        beats_s=whole.beats.times_s[confident],
        breath_holds=whole.holds,
        movements=whole.movements,
        breathing_waveform=whole.breathing_waveform,
        heart_waveform=whole.heart_waveform,
        range_m=whole.range_m,
        warnings=warnings,
    )


def _segments(span: Span) -> list[Span]:
    """Split the span into equal segments, which are analysed one by one."""
    count = max(1, math.ceil((span.duration_s - 2 * _OVERLAP_S) / _SEGMENT_S))
    edges_s = np.linspace(span.start_s, span.end_s, count + 1).tolist()
    return [Span(*pair) for pair in pairwise(edges_s)]


def _warnings(radar: RadarSignal, imu: Waveform | None) -> Iterator[str]:
    if radar.span.duration_s < MIN_DURATION_S:
        yield f"the recording is shorter than the {MIN_DURATION_S:g} s needed to find anybody"
    for min_hz, what in ((MIN_RATE_HZ, "anybody"), (MIN_HEART_FRAME_HZ, "a heartbeat")):
        if radar.frame_rate_hz < min_hz:
            yield f"finding {what} takes {min_hz:g} frames/s, not {radar.frame_rate_hz:g}"
            break
    if (
        imu is not None
        and imu.span.overlap_s(radar.span) < _MIN_IMU_COVERAGE * radar.span.duration_s
    ):
        yield (
            f"the IMU covers only {imu.span.overlap_s(radar.span):.0f} s of the radar's "
            f"{radar.span.duration_s:.0f} s; vibration stays in the rest"
        )
