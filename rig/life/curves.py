"""Functions of time: smooth randomness, soft gates and interpolation."""

from __future__ import annotations

import zlib
from collections.abc import Sequence

import numpy as np

from dsp.signals import FloatArray, Span


def random_stream(seed: int, *purpose: object) -> np.random.Generator:
    """A generator of its own for each purpose, so that adding one thing changes no other."""
    return np.random.default_rng([seed % 2**63, zlib.crc32(repr(purpose).encode())])


class Wander:
    """Smooth noise of unit rms, with little power above `corner_hz`."""

    _KNOTS = 4099  # a prime, so that wanders of different speeds never repeat together

    def __init__(self, rng: np.random.Generator, corner_hz: float, channels: int = 1) -> None:
        self._knots_hz = 2.5 * corner_hz
        self._knots = rng.standard_normal((self._KNOTS + 3, channels)) / 0.692  # spline's rms
        self._knots[-3:] = self._knots[:3]

    def __call__(self, times_s: FloatArray) -> FloatArray:
        """(times, channels): a cubic B-spline through white noise."""
        whole, part = np.divmod(times_s * self._knots_hz, 1.0)
        index, u = whole.astype(np.int64) % self._KNOTS, part[:, None]
        a, b, c, d = (self._knots.take(index + step, axis=0) for step in range(4))
        cubic = ((d - a + 3 * (b - c)) * u + 3 * (a + c) - 6 * b) * u + 3 * (c - a)
        return np.asarray((cubic * u + a + 4 * b + c) / 6)


def smoothstep(u: FloatArray) -> FloatArray:
    u = np.clip(u, 0.0, 1.0)
    return u * u * (3 - 2 * u)


def gate(times_s: FloatArray, spans: Sequence[Span], edge_s: float = 0.6) -> FloatArray:
    """1 inside the spans and 0 outside, with soft edges that lie inside."""
    level = np.zeros(len(times_s))
    first_s, last_s = times_s.min(initial=np.inf), times_s.max(initial=-np.inf)
    for span in spans:
        if span.start_s < last_s and span.end_s > first_s:
            inside_s = np.minimum(times_s - span.start_s, span.end_s - times_s)
            level = np.maximum(level, smoothstep(inside_s / edge_s))
    return level


def between_rows(rows: FloatArray, position: FloatArray) -> FloatArray:
    """Rows at fractional positions: held before the first, extrapolated a step past the last."""
    position = np.minimum(np.maximum(position, 0.0), len(rows))
    index = np.minimum(position.astype(np.int64), len(rows) - 2)
    before = rows[index]
    return np.asarray(before + (position - index)[:, None] * (rows[index + 1] - before))
