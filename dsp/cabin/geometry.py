"""Seat zones, and what spatial processing needs to know of a radar.

Places are in the radar's frame, in metres: x to its right, y along its boresight, z up.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.signals import BoolArray, ComplexArray, FloatArray, RadarSignal, Span


@dataclass(frozen=True)
class Zone:
    """A box round a seat and its footwell."""

    chest_m: FloatArray  # where an adult's chest would be
    axes: FloatArray  # rows: the cabin's forward, left and up
    low_m: FloatArray  # corners, from the chest along `axes`
    high_m: FloatArray

    def from_chest(self, points_m: FloatArray) -> FloatArray:
        return (points_m - self.chest_m) @ self.axes.T

    def holds(self, points_m: FloatArray) -> BoolArray:
        local_m = self.from_chest(points_m)
        return np.asarray(((local_m >= self.low_m) & (local_m < self.high_m)).all(axis=-1))


def array_of(radar: RadarSignal) -> tuple[FloatArray, FloatArray]:
    """Return the radar's antenna positions and the range of each bin.

    Raises:
        ValueError: The radar has no row of antennas, or its bin length is unknown.
    """
    if radar.antennas is None or np.ptp(radar.antennas[:, 0]) == 0:
        raise ValueError("the radar has no known row of antennas, so it cannot tell seats apart")
    if not radar.bin_length_m:
        raise ValueError("the length of the radar's range bins is not known")
    return radar.antennas, ranges_of(radar)


def ranges_of(radar: RadarSignal) -> FloatArray:
    """The range of each bin; NaN where the recording does not say."""
    bins = np.arange(radar.iq.shape[1], dtype=np.float64)
    return radar.first_bin_m + (radar.bin_length_m or np.nan) * bins


def moving_part(radar: RadarSignal, span: Span, bins: slice = slice(None)) -> ComplexArray:
    """The complete frames in the span, less their mean, which is the static clutter."""
    part = radar.crop(span)
    frames = part.iq[:, bins] if part.complete is None else part.iq[part.complete, bins]
    return frames - frames.mean(axis=0) if len(frames) else frames


def group_means(frames: ComplexArray, size: int) -> ComplexArray:
    """The mean of each whole group of `size` frames."""
    count = len(frames) // size
    return np.asarray(frames[: count * size].reshape(count, size, *frames.shape[1:]).mean(axis=1))
