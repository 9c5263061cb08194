"""Large movements of the body, from the shape of its echo over range and angle.

A breath or a road moves each scatterer by a fraction of a range bin. That only turns its phase,
so the frames stay within a few dimensions. A body that shifts its place leaves them. This holds
even at frame rates too low to follow the phase of the movement.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from dsp.default.front.frames import prepare_frames
from dsp.default.front.target import find_target
from dsp.filters import TINY, smoothed
from dsp.signals import ComplexArray, FloatArray, RadarSignal, Span
from dsp.spans import merged, spans_where

MIN_CELLS = 12  # range bins times channels
MIN_DURATION_S, _SEGMENT_S = 10.0, 90.0
_DIMENSIONS, _ITERATIONS = 4, 2
_CALM_PCT = 85
_CHANGE_S, _SMOOTHING_S = 0.1, 1.5
_MIN_SHARE = 0.06  # of the moving power
_EDGE_SHARE = 0.02  # a movement that passes `_MIN_SHARE` lasts while it is above this
_ABOVE_CALM = 8.0
_MIN_MOVEMENT_S, _JOIN_S = 1.0, 2.0


def find_movements(radar: RadarSignal) -> tuple[Span, ...]:
    """Find large body movements. The occupant must be still for most of the recording."""
    if radar.span.duration_s < MIN_DURATION_S:
        return ()
    count = math.ceil(radar.span.duration_s / _SEGMENT_S)
    found: list[Span] = []
    for start_s, end_s in pairwise(np.linspace(radar.span.start_s, radar.span.end_s, count + 1)):
        part, lost = prepare_frames(radar.crop(Span(start_s, end_s)))
        if lost.values.mean() < 0.5:
            share = _residual_share(find_target(part).cells, part.frame_rate_hz)
            calm = np.median(share[lost.values == 0])
            large = spans_where(share > max(_MIN_SHARE, _ABOVE_CALM * calm), lost)
            cores = [s for s in merged(large, _JOIN_S) if s.duration_s >= _MIN_MOVEMENT_S]
            wider = spans_where(share > max(_EDGE_SHARE, _ABOVE_CALM * calm), lost)
            found += [span for span in wider if any(map(span.overlap_s, cores))]
    return merged(found, _JOIN_S)


def _residual_share(cells: ComplexArray, rate_hz: float) -> FloatArray:
    """By frame: how much of its change lies outside the dimensions of the calm frames."""
    power = (np.abs(cells - cells.mean(axis=0)) ** 2).sum(axis=1)
    lag = max(1, round(_CHANGE_S * rate_hz))
    changes = np.pad(cells[lag:] - cells[:-lag], ((lag // 2, lag - lag // 2), (0, 0)), "edge")
    calm = np.ones(len(cells), dtype=np.bool_)
    for _ in range(_ITERATIONS):
        others = np.linalg.eigh(changes[calm].T @ changes[calm].conj())[1][:, :-_DIMENSIONS]
        outside = smoothed(
            (np.abs(changes @ others.conj()) ** 2).sum(axis=1), rate_hz, _SMOOTHING_S
        )
        calm = outside <= np.percentile(outside, _CALM_PCT)
    return np.asarray(outside / (np.median(power) + TINY), dtype=np.float64)
