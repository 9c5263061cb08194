"""Holds a capture's bytes against its configuration, since a misfit would give a wrong rate."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.signals import AdcFrames, BoolArray, FloatArray, IntArray
from radar_fw.adc.source import ByteSource, kept_open
from radar_fw.chirp.config import ChirpConfig
from radar_fw.dca1000.protocol import PAYLOAD_BYTES

_ZERO_RUN_WORDS = 32  # of 8 bytes; an ADC's noise never stays at zero that long
_SCAN_BYTES = 2**22
_PROBED_FRAMES = 192
_CLEAR_RATIO = 3.0
_MAX_SAMPLE_STD = 16_000  # random words give 18,900
_MIN_LIKENESS = 0.8


def zero_filled(source: ByteSource, frame_bytes: int) -> BoolArray:
    """Which whole frames hold part of a run of zeros, which is what lost packets leave."""
    zeroed = np.zeros(source.size // frame_bytes, dtype=np.bool_)
    size, overlap = source.size // 8 * 8, 8 * _ZERO_RUN_WORDS
    buffer = np.empty((_SCAN_BYTES + overlap) // 8, np.uint64)
    for start in range(0, size, _SCAN_BYTES):
        words = buffer[: (size - start) // 8]
        source.read_into(start, words.data.cast("B"))
        if len(words) - np.count_nonzero(words) < _ZERO_RUN_WORDS:
            continue
        runs = np.flatnonzero(np.diff(words == 0, prepend=False, append=False)).reshape(-1, 2)
        for first, stop in (start + 8 * runs[runs[:, 1] - runs[:, 0] >= _ZERO_RUN_WORDS]).tolist():
            zeroed[first // frame_bytes : -(-stop // frame_bytes)] = True
    return zeroed


def may_hold_zero_run(block: NDArray[np.int16]) -> bool:
    """A quick look at a block of whole 8-byte words. False proves that no run of zeros meets it."""
    words = block.reshape(-1).view(np.uint64)
    probed = words[:: _ZERO_RUN_WORDS // 2]
    if not (words[0] and words[-1]):
        return True
    return bool(np.count_nonzero(probed) < len(probed) and not (probed[1:] | probed[:-1]).all())


def looks_sampled(head: bytes) -> bool:
    """Whether bytes may be an ADC's 16-bit words. Floats and packed data fill the whole range."""
    words = np.frombuffer(head, "<i2", len(head) // 4 * 2).reshape(-1, 2)
    readings = (words, words.view("<u2"))  # two's complement, or offset binary
    return len(words) > 0 and min(each.std(axis=0).max() for each in readings) < _MAX_SAMPLE_STD


def frames_are_alike(adc: AdcFrames) -> bool:
    """Whether each frame is much like the one before, as a radar's are."""
    return len(frames := probed_frames(adc)) > 0 and _likeness(adc, frames) > _MIN_LIKENESS


def misfit(source: ByteSource, config: ChirpConfig, adc: AdcFrames) -> str | None:
    """Why these bytes are not frames of this configuration, if they are not."""
    if config.frames and source.size > config.frames * config.frame_bytes + PAYLOAD_BYTES:
        return "the file is larger"
    if len(frames := probed_frames(adc)) < 4:
        return None
    return _other_chirps(source, config, adc, frames) or _other_frames(source, config, frames)


def _other_chirps(
    source: ByteSource, config: ChirpConfig, adc: AdcFrames, frames: IntArray
) -> str | None:
    """One loop of chirps is much like the next, so the samples repeat at a loop's length."""
    loop_bytes = config.frame_bytes // config.loops
    repeat_bytes, strength = _strongest_repeat(source, int(frames[0]) * config.frame_bytes)
    likeness, slack = _likeness(adc, frames), 0.2  # a body moves between frames
    chance = max(0.1, 2 / np.sqrt(config.channels * config.samples))
    only_last_is_cut = 0 < config.frames * config.frame_bytes - source.size < config.frame_bytes
    if likeness < chance and source.size % config.frame_bytes and not only_last_is_cut:
        return "that is no whole number of frames, and they are not alike"
    # Transmitters that send together may be told apart by a code that changes with each chirp.
    if config.loops > 1 and all(mask.bit_count() == 1 for mask in config.tx_masks):
        pairs = _loop_pairs(source, config, frames, config.loops - 1)
        pairs -= pairs.mean(axis=-1, keepdims=True)
        products = np.einsum("iaj,ibj->iab", pairs, pairs).astype(np.float64)
        norms = np.sqrt(products[:, 0, 0] * products[:, 1, 1])
        likeness, slack = float(np.median(products[:, 0, 1] / (norms + 1e-30))), 0.05
    if strength > 0.7 and loop_bytes % repeat_bytes and 1 - likeness > 3 * (1 - strength) + slack:
        return f"its samples repeat every {repeat_bytes:,} bytes, not every {loop_bytes:,}"
    return None


def _other_frames(source: ByteSource, config: ChirpConfig, frames: IntArray) -> str | None:
    """The scene changes between frames, but hardly between the chirps of one."""

    @cache
    def steps(loop: int) -> FloatArray:
        pairs = _loop_pairs(source, config, frames, loop)
        change = pairs[:, 1] - pairs[:, 0]
        return np.asarray(np.einsum("ij,ij->i", change, change), np.float64)

    between = steps(0)
    for factor in (2, 3, 4, 8):
        starts = frames % factor == 0
        if 4 <= starts.sum() <= len(frames) - 4 and _stands_out(between[starts], between[~starts]):
            return f"the scene changes only every {factor} frames, as if frames were longer"
        if config.loops % factor == 0 and (loop := config.loops // factor) > 1:
            inside = steps(loop)
            if _stands_out(inside, steps(loop + 1)) and not _stands_out(between, inside):
                return f"the scene changes {factor} times a frame, as if frames were shorter"
    if source.size < config.frames * config.frame_bytes and source.size % config.frames == 0:
        other_bytes = source.size // config.frames
        if other_bytes % config.chirp_bytes == 0 or config.frame_bytes % other_bytes == 0:
            loop = max(1, other_bytes * config.loops // config.frame_bytes)
            if config.loops == 1 or not _stands_out(between, steps(loop)):
                return f"that is just {config.frames:,} frames of {other_bytes:,} bytes"
    return None


def probed_frames(adc: AdcFrames) -> IntArray:
    """Frames that are whole and follow a whole one, from the middle of the capture."""
    whole = np.ones(adc.frames, dtype=np.bool_) if adc.complete is None else adc.complete
    frames = np.flatnonzero(whole & np.r_[adc.frames == 1, whole[:-1]])
    return frames[max(0, len(frames) - _PROBED_FRAMES) // 2 :][:_PROBED_FRAMES]


def _likeness(adc: AdcFrames, frames: IntArray) -> float:
    """The usual correlation of a frame with the one before, whatever their common phase."""
    values = []
    for frame in frames[:: max(1, len(frames) // 16)].tolist():
        pair = adc.read_summed(frame - 1, frame + 1).astype(np.complex128)
        values.append(abs(_correlation(*pair)))
    return float(np.median(values))


def _strongest_repeat(source: ByteSource, start: int) -> tuple[int, float]:
    """The shortest shift in bytes under which the words look most alike, and their correlation."""
    words = _words(source, start, min(2**17, (source.size - start) // 2))
    words -= words.mean()
    lags = np.fft.irfft(np.abs(np.fft.rfft(words, 2 * len(words))) ** 2)[: len(words) // 2]
    alike = lags / (lags[0] + 1e-30) * len(words) / (len(words) - np.arange(len(lags)))
    if len(alike) <= 64:
        return 0, 0.0
    best = float(alike[64:].max())
    return 2 * (64 + int(np.argmax(alike[64:] >= best - 0.02))), best


def _loop_pairs(
    source: ByteSource, config: ChirpConfig, frames: IntArray, loop: int
) -> NDArray[np.float32]:
    """In each of these frames, the words of the loop before this one, and of this one."""
    loop_bytes = config.frame_bytes // config.loops
    words = np.empty((len(frames), loop_bytes), "<i2")
    starts = (frames * config.loops + loop - 1) * loop_bytes
    with kept_open(source) as read_into:
        for start, pair in zip(starts.tolist(), words, strict=True):
            read_into(start, pair.data.cast("B"))
    return words.reshape(len(frames), 2, -1).astype(np.float32)


def _correlation(a: NDArray[Any], b: NDArray[Any]) -> complex:
    a, b = (each - each.mean(axis=-1, keepdims=True) for each in (a, b))
    return complex(np.vdot(a, b) / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-30))


def _stands_out(steps: FloatArray, others: FloatArray) -> bool:
    return bool(np.median(steps) > _CLEAR_RATIO * np.median(others))


def _words(source: ByteSource, start: int, count: int) -> FloatArray:
    words = np.empty(count, "<i2")
    source.read_into(start, words.data.cast("B"))
    return words.astype(np.float64)
