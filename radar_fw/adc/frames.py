"""Raw ADC bytes as frames that are read on demand."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.signals import AdcFrames, BoolArray, ComplexArray, IntArray
from instruments.base.errors import InputError
from radar_fw.adc.order import to_samples, unshuffled, word_order
from radar_fw.adc.source import ByteSource, ReadInto, kept_open
from radar_fw.chirp.boards import Board
from radar_fw.chirp.config import ChirpConfig, layout_problem

_BLOCK_BYTES = 2**19  # small enough to be summed while it is still in the CPU's cache
_MAX_THREADS = 4
_CACHE_LINE_BYTES = 64
_WIDENING_VALUES = 2**16  # NumPy's buffer for turning 16 bits into 32


def adc_frames(
    source: ByteSource,
    config: ChirpConfig,
    *,
    board: Board | None = None,
    complete: BoolArray | None = None,
    start_s: float = 0.0,
    loop_sums: NDArray[np.int32] | None = None,
) -> AdcFrames:
    """Present the whole frames in `source` as frames that are read on demand.

    Args:
        source: The raw ADC bytes.
        config: The chirps and sample layout that they were recorded with.
        board: Gives the channels their antenna positions and signs.
        complete: For each frame, whether all its bytes arrived. None means all did.
        start_s: The time of the first frame.
        loop_sums: From `sum_loops`, so that summed frames need no second reading.

    Raises:
        InputError: Samples of this configuration cannot be decoded.
    """
    if problem := layout_problem(config):
        raise InputError(problem)
    reader = _Reader(source, config, board, loop_sums)
    return AdcFrames(
        frames=reader.frames,
        read_chirps=reader.chirps,
        read_summed=reader.summed,
        frame_rate_hz=config.frame_rate_hz,
        sample_rate_hz=config.sample_rate_hz,
        slope_hz_s=config.slope_hz_s,
        carrier_hz=config.carrier_hz,
        loop_period_s=config.loop_period_s,
        real=config.layout.real,
        start_s=start_s,
        complete=None if complete is None or complete.all() else complete,
        antennas=board.antennas(config) if board else None,
    )


def sum_loops(
    source: ByteSource, config: ChirpConfig, look: Callable[[NDArray[np.int16]], None]
) -> NDArray[np.int32]:
    """Add up the loops of every frame, in one pass over the bytes.

    Args:
        source: The raw ADC bytes.
        config: Their chirps and sample layout. The sums hold for any order of the words.
        look: Is shown each block of raw words while it is in the cache, from several threads.

    Returns:
        The sums, shaped (frames, words of one loop).
    """
    reader = _Reader(source, config, None, None)
    sums = _aligned((reader.frames, config.frame_bytes // config.loops // 2), "<i4")
    threads = min(os.cpu_count() or 1, _MAX_THREADS)
    step = max(1, -(-reader.frames // threads))

    def fill(first: int) -> None:
        reader.add_loops(first, sums[first : first + step], look)

    with ThreadPoolExecutor(threads, "sum-loops") as pool:
        list(pool.map(fill, range(0, reader.frames, step)))
    return sums


def complete_frames(
    offsets: IntArray, lengths: IntArray, frame_bytes: int, frames: int
) -> BoolArray:
    """Which frames these runs of bytes cover entirely. Runs may overlap and come in any order."""
    by_offset = np.argsort(offsets, kind="stable")
    covered_to = np.maximum.accumulate(np.append(0, (offsets + lengths)[by_offset]))
    next_start = np.append(offsets[by_offset], frames * frame_bytes)
    holes = next_start > covered_to
    edges = np.zeros(frames + 1, dtype=np.int64)
    np.add.at(edges, np.minimum(covered_to[holes] // frame_bytes, frames), 1)
    np.add.at(edges, np.minimum(-(-next_start[holes] // frame_bytes), frames), -1)
    complete: BoolArray = np.cumsum(edges[:-1]) == 0
    return complete


def _aligned(shape: tuple[int, ...], dtype: str) -> NDArray[Any]:
    """An empty array that begins on a cache line, where wide loads and stores are fastest."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.empty(size + _CACHE_LINE_BYTES, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE_BYTES :][:size].view(dtype).reshape(shape)


class _Reader:
    def __init__(
        self,
        source: ByteSource,
        config: ChirpConfig,
        board: Board | None,
        loop_sums: NDArray[np.int32] | None,
    ) -> None:
        self._source, self._config, self._loop_sums = source, config, loop_sums
        self._frame_bytes = config.frame_bytes
        self._order = word_order(config)
        self._loop_words = config.frame_bytes // config.loops // 2
        signs = board.channel_signs(config) if board else np.ones(1)
        self._flipped = np.flatnonzero(signs < 0)
        self.frames = source.size // config.frame_bytes

    def chirps(self, first: int, stop: int) -> ComplexArray:
        wanted = range(self.frames)[first:stop]
        words = np.empty((len(wanted), self._config.loops, self._loop_words), "<i2")
        if wanted:
            self._read(self._source.read_into, wanted.start, words)
        return self._samples(words)

    def summed(self, first: int, stop: int) -> ComplexArray:
        """Adding loops as integers first leaves one loop's worth to reorder and convert."""
        if self._loop_sums is not None:
            return self._samples(self._loop_sums[first:stop])
        wanted = range(self.frames)[first:stop]
        sums = _aligned((len(wanted), self._loop_words), "<i4")
        self.add_loops(wanted.start, sums)
        return self._samples(sums)

    def add_loops(
        self,
        first: int,
        sums: NDArray[np.int32],
        look: Callable[[NDArray[np.int16]], None] | None = None,
    ) -> None:
        step = max(1, min(len(sums), _BLOCK_BYTES // self._frame_bytes))
        block = _aligned((step, self._config.loops, self._loop_words), "<i2")
        with kept_open(self._source) as read_into, np.errstate():  # which restores the size below
            np.setbufsize(_WIDENING_VALUES)
            for done in range(0, len(sums), step):
                words = block[: len(sums) - done]
                self._read(read_into, first + done, words, look)
                np.add.reduce(words, axis=1, dtype=np.int32, out=sums[done : done + step])

    def _read(
        self,
        read_into: ReadInto,
        frame: int,
        words: NDArray[np.int16],
        look: Callable[[NDArray[np.int16]], None] | None = None,
    ) -> None:
        read_into(frame * self._frame_bytes, words.data.cast("B"))
        if look:
            look(words)
        layout = self._config.layout
        if layout.shuffled:
            words[...] = unshuffled(words)
        if layout.offset_binary:
            words ^= -0x8000
        if spare_bits := 16 - layout.bits:  # extend the sign
            words <<= spare_bits
            words >>= spare_bits

    def _samples(self, words: NDArray[np.int16] | NDArray[np.int32]) -> ComplexArray:
        samples = to_samples(words, self._order)
        samples[..., self._flipped, :] *= -1
        return samples
