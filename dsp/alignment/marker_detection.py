"""Finds one burst of the marker in a sync line, or in a radar's view of the reflector.

Both finders take a stream on a clock where the burst's lead is expected to begin at 0, and
tell when it really began.
"""

from dataclasses import dataclass

import numpy as np

from dsp.alignment.marker import EDGE_S, FALLS_S, LEAD_S, RISES_S, burst_level
from dsp.signals import FloatArray, RadarSignal, Span, Waveform

SEARCH_S = 1.0  # how far a burst may be from where the host's clock expects it

_MIN_EDGES = 9
_FLOOR_S = 1e-4  # the generator's interpolation and the comparator's threshold
_REFLECTOR_FLOOR_S = 3e-4  # also the place of the chirps in their frame
_REFLECTOR_BINS = 2.5  # searched to either side of its stated range
_SLOW_TERMS = 14  # cosines up to about 1.6 Hz, which absorb a person's echo in the same bin
_MIN_EXPLAINED = 0.6


@dataclass(frozen=True)
class MarkerDetection:
    start_s: float
    uncertainty_s: float


def find_in_line(line: Waveform, rises_only: bool) -> MarkerDetection | None:
    """Time the burst in a sync line, from the sample intervals that hold its edges.

    Args:
        line: The sampled line, 0 or 1.
        rises_only: Whether the line records rising edges only.

    Returns:
        The burst's start and its uncertainty, or None if too few edges match.
    """
    line = line.crop(Span(-SEARCH_S, LEAD_S + SEARCH_S))
    steps, after_s = np.diff(line.values), line.times_s[1:]  # NaN beside a gap: no edge there
    pairs = [(after_s[steps > 0.5], RISES_S)]
    if not rises_only:
        pairs.append((after_s[steps < -0.5], FALLS_S))
    if len(pairs[0][0]) > 20 * len(RISES_S):  # a floating input
        return None

    period_s = 1 / line.rate_hz
    lags_s = np.sort(np.concatenate([np.subtract.outer(*pair).ravel() for pair in pairs]))
    lags_s = lags_s[np.abs(lags_s) < SEARCH_S]
    stops = np.searchsorted(lags_s, lags_s + period_s + 1e-3)
    votes = stops - np.arange(len(lags_s))
    if not len(votes) or votes.max() < _MIN_EDGES * len(pairs):
        return None
    first = int(np.argmax(votes))
    earliest_s, latest_s = lags_s[stops[first] - 1] - period_s, lags_s[first]
    return MarkerDetection(
        float(earliest_s + latest_s) / 2, abs(float(latest_s - earliest_s)) / 2 + _FLOOR_S
    )


def find_in_radar(radar: RadarSignal, range_m: float) -> MarkerDetection | None:
    """Time the burst by a least-squares fit of its shape to the reflector's echo.

    Args:
        radar: The range profiles.
        range_m: Range of the marker's reflector.

    Returns:
        The burst's start and its uncertainty, or None if the fit explains too little.
    """
    ranges_m = radar.first_bin_m + (radar.bin_length_m or 0.0) * np.arange(radar.iq.shape[1])
    near = np.abs(ranges_m - range_m) <= _REFLECTOR_BINS * (radar.bin_length_m or np.inf)
    radar = radar.crop(Span(0.0, LEAD_S))
    usable = np.isfinite(radar.iq).all(axis=(1, 2))
    usable &= True if radar.complete is None else radar.complete
    if not near.any() or usable.sum() < 3 * _SLOW_TERMS:
        return None

    times_s = radar.times_s[usable]
    slow, _ = np.linalg.qr(np.cos(np.outer(times_s / LEAD_S, np.pi * np.arange(_SLOW_TERMS))))
    iq = radar.iq[usable][:, near].astype(np.complex128)
    echo = np.concatenate([iq.real, iq.imag], axis=2)  # (frames, bins, parts)
    echo -= np.tensordot(slow, np.tensordot(slow.T, echo, 1), 1)
    total = (echo**2).sum(axis=(0, 2)) + 1e-12 * float((np.abs(iq) ** 2).sum()) + 1e-300

    def unexplained(start_s: float) -> FloatArray:
        level = burst_level(times_s - start_s)
        shapes = np.column_stack([level, level * (1 - level)])  # the echo moves along an arc
        basis, _ = np.linalg.qr(shapes - slow @ (slow.T @ shapes))
        return np.asarray(1 - (np.tensordot(basis.T, echo, 1) ** 2).sum(axis=(0, 2)) / total)

    starts_s = np.arange(-SEARCH_S, SEARCH_S, EDGE_S / 4)
    coarse = np.array([unexplained(start_s) for start_s in starts_s])
    best, bin_index = np.unravel_index(np.argmin(coarse), coarse.shape)
    start_s, step_s = float(starts_s[best]), EDGE_S / 8
    for _ in range(4):  # Newton steps on ever finer parabolas
        before, at, after = (unexplained(start_s + k * step_s)[bin_index] for k in (-1, 0, 1))
        curvature = (before - 2 * at + after) / step_s**2
        if curvature <= 0:
            return None
        start_s -= float(np.clip((after - before) / (2 * step_s * curvature), -step_s, step_s))
        step_s = max(step_s / 2, 1e-3)
    if at > 1 - _MIN_EXPLAINED:
        return None
    # Counted per frame, not per receiver: what disturbs the echo is often common to all.
    sigma_s = np.sqrt(2 * max(at, 0.0) / (len(times_s) - _SLOW_TERMS) / curvature)
    return MarkerDetection(start_s, 2 * float(sigma_s) + _REFLECTOR_FLOOR_S)
