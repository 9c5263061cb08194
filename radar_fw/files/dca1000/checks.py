"""Holds a capture's bytes against its configuration, since a misfit would give a wrong rate."""

from __future__ import annotations

import numpy as np

from dsp.signals import SPEED_OF_LIGHT_M_S, AdcFrames, BoolArray, FloatArray, IntArray
from radar_fw.adc.source import ByteSource
from radar_fw.chirp.config import ChirpConfig
from radar_fw.dca1000.protocol import PAYLOAD_BYTES

_ZERO_RUN_WORDS = 32  # of 8 bytes; an ADC's noise never stays at zero that long
_SCAN_BYTES = 2**22
_PROBED_FRAMES = 192
_CLEAR_RATIO = 3.0
_MIRROR_RATIO = 4.0  # 6 dB
_CABIN_M = 2.5


def zero_filled(source: ByteSource, frame_bytes: int) -> BoolArray:
    """Which whole frames hold part of a run of zeros, which the recorder writes for lost packets."""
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


def misfit(source: ByteSource, config: ChirpConfig, adc: AdcFrames) -> str | None:
    """Why these bytes are not frames of this configuration, if they are not."""
    frame_bytes, expected = config.frame_bytes, config.frames * config.frame_bytes
    if expected and source.size > expected + PAYLOAD_BYTES:
        return "the file is larger"
    frames = _probed(adc)
    if len(frames) < 4:
        return None
    if (likeness := _likeness(adc, frames)) < 0.5:
        repeat_bytes, strength = _strongest_repeat(source, int(frames[0]) * frame_bytes)
        if strength > max(0.7, 2 * likeness):
            return f"the samples repeat every {repeat_bytes:,} bytes, not from frame to frame"
        if (
            likeness < 0.1
            and source.size % frame_bytes
            and not 0 < expected - source.size < frame_bytes
        ):
            return "the file holds no whole number of frames, and they are not alike"

    # The scene changes between frames, but hardly between the chirps of one.
    between = _steps(source, config, frames, 0)
    for factor in (2, 3, 4, 8):
        starts = frames % factor == 0
        if 4 <= starts.sum() <= len(frames) - 4 and _stands_out(between[starts], between[~starts]):
            return f"the scene changes only every {factor} frames, as if frames were longer"
        if config.loops % factor == 0 and (loop := config.loops // factor) > 1:
            inside, calm = (_steps(source, config, frames, at) for at in (loop, loop + 1))
            if _stands_out(inside, calm) and not _stands_out(between, inside):
                return f"the scene changes {factor} times a frame, as if frames were shorter"
    if source.size < expected and source.size % config.frames == 0:
        other_bytes = source.size // config.frames
        if other_bytes % config.chirp_bytes == 0 or frame_bytes % other_bytes == 0:
            loop = max(1, other_bytes * config.loops // frame_bytes)
            if config.loops == 1 or not _stands_out(between, _steps(source, config, frames, loop)):
                return f"the file has just the size of {config.frames:,} frames of {other_bytes:,} bytes"
    return None


def is_mirrored(adc: AdcFrames) -> bool | None:
    """Whether I and Q are swapped, which mirrors the range spectrum. None if it may be so."""
    frames = _probed(adc)[::8]
    if adc.real or not len(frames):
        return False
    chirps = np.concatenate([adc.read_summed(frame, frame + 1) for frame in frames.tolist()])
    samples = chirps.shape[-1]
    chirps = (chirps - chirps.mean(axis=-1, keepdims=True)) * np.hanning(samples)
    power = (np.abs(np.fft.fft(chirps)) ** 2).sum(axis=(0, 1))

    def mirror_ratio(bins: int) -> float:
        return float(power[samples - bins :].sum() / (power[1 : bins + 1].sum() + 1e-30))

    # The IF filter leaves the last tenth of the spectrum empty; the first holds the leakage.
    near, half = mirror_ratio(max(samples // 10, 1)), mirror_ratio((samples - 1) // 2)
    if half < 1 or near < 1 / _MIRROR_RATIO:
        return False
    half_range_m = SPEED_OF_LIGHT_M_S * adc.sample_rate_hz / (4 * adc.slope_hz_s)
    if near > _MIRROR_RATIO or (half > _MIRROR_RATIO and half_range_m > _CABIN_M):
        return True
    return None if half > _MIRROR_RATIO else False


def _probed(adc: AdcFrames) -> IntArray:
    """Frames that are whole and follow a whole one, from the middle of the capture."""
    whole = np.ones(adc.frames, dtype=np.bool_) if adc.complete is None else adc.complete
    frames = np.flatnonzero(whole & np.r_[adc.frames == 1, whole[:-1]])
    return frames[max(0, len(frames) - _PROBED_FRAMES) // 2 :][:_PROBED_FRAMES]


def _likeness(adc: AdcFrames, frames: IntArray) -> float:
    """The usual correlation of a frame with the one before, whatever their common phase."""
    values = []
    for frame in frames[:: max(1, len(frames) // 16)].tolist():
        pair = adc.read_summed(frame - 1, frame + 1).astype(np.complex128)
        a, b = pair - pair.mean(axis=-1, keepdims=True)
        values.append(abs(np.vdot(a, b)) / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-30))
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


def _steps(source: ByteSource, config: ChirpConfig, frames: IntArray, loop: int) -> FloatArray:
    """In each of these frames, how much one loop differs from the loop before it."""
    loop_bytes = config.frame_bytes // config.loops
    starts = (frames * config.loops + loop - 1) * loop_bytes
    pairs = (_words(source, start, loop_bytes).reshape(2, -1) for start in starts.tolist())
    return np.array([np.mean((after - before) ** 2) for before, after in pairs])


def _stands_out(steps: FloatArray, others: FloatArray) -> bool:
    return bool(np.median(steps) > _CLEAR_RATIO * np.median(others))


def _words(source: ByteSource, start: int, count: int) -> FloatArray:
    words = np.empty(count, "<i2")
    source.read_into(start, words.data.cast("B"))
    return words.astype(np.float64)
