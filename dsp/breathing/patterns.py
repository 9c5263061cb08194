"""Names a pattern of breathing from its pauses, its rate and the course of its depth."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dsp.estimates import RateWindow
from dsp.filters import low_pass
from dsp.signals import Span, Waveform

MIN_DURATION_S = 30.0
_MIN_PAUSE_S = 8.0  # an apnoea lasts 10 s, and either end may be found a second off
_MAX_CLUSTER_S = 28.0
_EDGE_S, _CRESCENDO_S = 6.0, 22.0
_TAPERED = 0.75  # the breaths beside a pause against the deepest near it
_MIN_RATED = 0.5  # of the windows


@dataclass(frozen=True)
class Pattern:
    """A name, and the measurements behind it."""

    name: str | None  # None where too little of the breathing was seen
    rate_bpm: float | None  # the median
    pauses: int
    bout_s: float | None  # the usual time from one pause to the next
    taper: float | None  # 1 where breathing stops and starts at full depth


def name_pattern(
    waveform: Waveform | None,
    holds: Sequence[Span],
    rates: Sequence[RateWindow],
    span: Span,
    usual_bpm: tuple[float, float],
) -> Pattern:
    """Classify the breathing pattern, by the same rules for a radar and a belt.

    Args:
        waveform: The breathing waveform, if there is one.
        holds: The breath-holds.
        rates: The breathing rate by window.
        span: The interval to classify.
        usual_bpm: The lowest and highest normal rate.

    Returns:
        The pattern's name and the measurements behind it.
    """
    windows = [window for window in rates if span.contains(window.span)]
    known_bpm = [window.bpm for window in windows if window.bpm is not None]
    rate_bpm = float(np.median(known_bpm)) if known_bpm else None
    seen = [hold for hold in holds if hold.overlap_s(span)]
    pauses = [hold for hold in seen if hold.overlap_s(span) >= _MIN_PAUSE_S]
    if not pauses:
        if rate_bpm is None or len(known_bpm) < _MIN_RATED * len(windows):
            return Pattern(None, rate_bpm, 0, None, None)
        name = "normal"
        if rate_bpm < usual_bpm[0]:
            name = "bradypnoea"
        elif rate_bpm > usual_bpm[1]:
            name = "tachypnoea"
        return Pattern(name, rate_bpm, 0, None, None)

    bouts_s = [after.start_s - before.end_s for before, after in pairwise(seen)]
    bout_s = float(np.median(bouts_s)) if bouts_s else None
    tapers = [] if waveform is None else list(_tapers(waveform.crop(span), seen))
    taper = float(np.median(tapers)) if tapers else None
    # Both periodic patterns come in cycles, so one pause alone is an apnoea.
    if bout_s is None:
        name = "apnoea"
    elif taper is not None and taper < _TAPERED:
        name = "cheyne_stokes"
    else:
        clustered = bout_s < _MAX_CLUSTER_S and len(bouts_s) > 1
        name = "biot" if clustered else "apnoea"
    return Pattern(name, rate_bpm, len(pauses), bout_s, taper)


def _tapers(waveform: Waveform, pauses: Sequence[Span]) -> Iterator[float]:
    """Yield the depth next to each side of each pause, relative to the deepest breaths nearby."""
    edges_s = [waveform.span.start_s, *(s for p in pauses for s in (p.start_s, p.end_s))]
    edges_s.append(waveform.span.end_s)
    size = round(_EDGE_S * waveform.rate_hz)
    for index in range(len(pauses) + 1):
        bout = waveform.crop(Span(*edges_s[2 * index : 2 * index + 2])).values
        if len(bout) < 2 * size or size < 4 or not np.isfinite(bout).all():
            continue
        bout = low_pass(bout, waveform.rate_hz, 1.5)
        sides = ([bout] if index else []) + ([bout[::-1]] if index < len(pauses) else [])
        for side in sides:
            near = side[: round(_CRESCENDO_S * waveform.rate_hz)]
            windows = np.lib.stride_tricks.sliding_window_view(near, size)[:: max(1, size // 12)]
            depths = np.ptp(windows, axis=1)
            if (deepest := np.percentile(depths, 80)) > 0:
                yield float(depths[0] / deepest)
