"""The order of 16-bit words on TI's LVDS lanes."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.signals import ComplexArray, IntArray
from radar_fw.chirp.config import ChirpConfig


def word_order(config: ChirpConfig) -> IntArray:
    """Where in one loop's words each value is: (channels, samples, parts), I before Q."""
    layout, chirps, samples = config.layout, len(config.tx_masks), config.samples
    parts = 1 if layout.real else 2
    words: IntArray = np.arange(config.chirp_bytes * chirps // 2, dtype=np.int64)
    if layout.lanes == 4:
        by_lane = words.reshape(chirps, samples, parts, 4).transpose(0, 3, 1, 2)
        order = by_lane[:, list(config.receivers)]
    else:
        if not layout.real and not layout.paired:
            words = words.reshape(-1, 2, 2).transpose(0, 2, 1)  # from a0 a1 b0 b1
        if layout.interleaved:
            order = words.reshape(chirps, samples, -1, parts).transpose(0, 2, 1, 3)
        else:
            order = words.reshape(chirps, -1, samples, parts)
    order = order.reshape(config.channels, samples, parts)
    return np.ascontiguousarray(order[..., ::-1] if layout.q_first else order)


def unshuffled(words: NDArray[np.int16]) -> NDArray[np.int16]:
    """The xWRL6432's 12-bit samples, each of which has three bits in every word of a four."""
    fours = words.reshape(-1, 4)
    samples = np.zeros_like(fours)
    for sample, word, group in np.ndindex(4, 4, 3):
        bit = fours[:, word] >> (9 - 3 * sample + group) & 1
        samples[:, sample] |= bit << (4 * group + word)
    return samples.reshape(words.shape)


def to_samples(words: NDArray[Any], order: IntArray) -> ComplexArray:
    """Words (..., one loop) as samples (..., channels, samples)."""
    # "wrap" only spares the bounds check.
    values = np.take(words, order, axis=-1, mode="wrap").astype(np.float32)
    if order.shape[-1] == 1:
        return values[..., 0].astype(np.complex64)
    return values.view(np.complex64)[..., 0]
