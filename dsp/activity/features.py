"""A spectrogram as numbers that do not depend on when in the window something happens.

Skurule (2024) flattens the picture, so that a jump early in the window and one late in it have
nothing in common. Here each row is summed up over time instead.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from dsp.activity.doppler import RATE_HZ, SPEEDS_M_S, MicroDoppler
from dsp.signals import FloatArray

WINDOW_S = 4.0
_PERCENTILES = (10, 35, 65, 90, 100)
_SPEED_BANDS = (0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 22)  # first column of each, from rest
_CADENCE_BANDS_HZ = (0.25, 0.5, 1.0, 1.5, 2.0, 2.75, 3.5, 4.5, 6.0, 8.0)
_RANGE_OFFSETS = np.array([-18, -14, -11, -8, -6, -4, -2, 2, 4, 6, 8, 11, 14, 18])  # columns
_SPEED_OFFSETS = np.array([-6, -4, -3, -2, -1, 1, 2, 3, 4, 6, 8, 11])
_CLEAR_DB = 12.0  # above the noise


def features(spectrogram: MicroDoppler) -> FloatArray:
    """Summarise a spectrogram as one feature vector. Approach and retreat count alike."""
    rest = len(SPEEDS_M_S) // 2
    away, towards = spectrogram.by_speed[:, rest:], spectrogram.by_speed[:, rest::-1]
    stronger = np.maximum.reduceat(np.maximum(away, towards), _SPEED_BANDS, axis=1)
    weaker = np.maximum.reduceat(np.minimum(away, towards), _SPEED_BANDS, axis=1)[:, 1:6]

    # Seen from the trunk, which is the strongest echo: the limbs' speeds and the body's length.
    speed_at, range_at = spectrogram.by_speed.argmax(axis=1), spectrogram.by_range.argmax(axis=1)
    forwards = np.where(speed_at < rest, -1, 1)[:, None]
    limbs = _take_columns(spectrogram.by_speed, speed_at[:, None] + forwards * _SPEED_OFFSETS)
    extent = _take_columns(spectrogram.by_range, range_at[:, None] + _RANGE_OFFSETS)
    clear_speeds, clear_ranges = spectrogram.by_speed > _CLEAR_DB, spectrogram.by_range > _CLEAR_DB
    top_db = spectrogram.by_speed.max(axis=1)
    outline = np.column_stack(
        [
            top_db,
            top_db + 40 * np.log10(np.maximum(range_at, 10)),  # the size of its echo
            np.abs(speed_at - rest),
            (clear_speeds * np.abs(np.arange(len(SPEEDS_M_S)) - rest)).max(axis=1),
            clear_speeds.sum(axis=1),
            clear_ranges.sum(axis=1),
            clear_ranges.argmax(axis=1),
            range_at,
        ]
    )
    rows = np.hstack([stronger, weaker, limbs - top_db[:, None], extent - top_db[:, None], outline])
    rhythmic = np.column_stack([stronger[:, 1:9:2], outline[:, [0, 2, 3, 4]]])
    return np.append(np.percentile(rows, _PERCENTILES, axis=0), _cadences(rhythmic))


def _take_columns(rows: FloatArray, columns: FloatArray) -> FloatArray:
    return np.take_along_axis(rows, columns.clip(0, rows.shape[1] - 1).astype(np.int64), axis=1)


def _cadences(rows: FloatArray) -> FloatArray:
    """How strongly each column repeats at each rate of steps or bites."""
    size = round(WINDOW_S * RATE_HZ)
    tapered = (rows - rows.mean(axis=0)) * np.hanning(len(rows))[:, None]
    power = np.abs(fft.rfft(tapered, size, axis=0)) ** 2
    firsts = np.round(np.array(_CADENCE_BANDS_HZ) * WINDOW_S).astype(np.int64)
    return np.asarray(np.log1p(np.add.reduceat(power, firsts, axis=0)))
