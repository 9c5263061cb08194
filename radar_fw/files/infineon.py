"""Recording folders of Infineon's BGT60 tools: raw counts in `radar.npy`, settings beside it."""

from __future__ import annotations

import json
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.signals import AdcFrames, BoolArray, ComplexArray, FloatArray, Recording, Stream
from instruments.base.errors import InputError
from instruments.base.reading import Format, ReadOptions, damaged_as_input_error, settle_rate
from instruments.base.text import read_text
from radar_fw.files.arrays.numpy_files import npy_shape
from radar_fw.files.defects import describe_frames

_SAMPLES, _SETTINGS, _STAMPS, _META = "radar.npy", "config.json", "radar_timestamp.csv", "meta.json"
_BLOCK_VALUES = 2**20
_MAX_STAMP_BYTES = 2**26


def read_infineon(path: Path, options: ReadOptions) -> Recording:
    """Read an Infineon radar recording.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    notes: list[str] = []
    sensors = _sensors(path)
    streams = tuple(
        Stream(
            "radar" if len(sensors) == 1 else folder.name, "radar", _frames(folder, options, notes)
        )
        for folder in sensors
    )
    return Recording("infineon", streams, tuple(notes), _start(sensors[0]))


def _sensors(path: Path) -> list[Path]:
    """The folders, one for each sensor, that a path stands for."""
    if path.is_dir():
        folders = [path, *sorted(path.glob("*/"))]
    else:
        folders = [path.parent] if path.name in (_SAMPLES, _SETTINGS) else []
    return [f for f in folders if (f / _SAMPLES).is_file() and (f / _SETTINGS).is_file()]


def _frames(folder: Path, options: ReadOptions, notes: list[str]) -> AdcFrames:
    with damaged_as_input_error(folder / _SETTINGS, "Infineon settings"):
        settings = json.loads(read_text(folder / _SETTINGS))["device_config"]["fmcw_single_shape"]

        def positive(*keys: str) -> float:
            value = float(settings[next((key for key in keys if key in settings), keys[0])])
            if not 0 < value < 1e12:
                raise ValueError(f"{keys[0]} is {value:g}")
            return value

        low_hz = positive("start_frequency_Hz", "lower_frequency_Hz")
        high_hz = positive("end_frequency_Hz", "upper_frequency_Hz")
        chirps, samples = positive("num_chirps_per_frame"), positive("num_samples_per_chirp")
        sample_rate_hz, loop_s = positive("sample_rate_Hz"), positive("chirp_repetition_time_s")
        own_hz = 1 / positive("frame_repetition_time_s")
        if high_hz == low_hz:
            raise ValueError("its chirp sweeps no band")
    rate_hz = settle_rate(folder / _SETTINGS, own_hz, options, notes)
    shape = npy_shape(folder / _SAMPLES)
    if len(shape) != 4 or shape[2:] != (chirps, samples) or not all(shape):
        raise InputError(
            f"{folder / _SETTINGS}: this configuration does not fit the size of {_SAMPLES}, which "
            f"is shaped {shape} and not (frames, receivers, {chirps:g}, {samples:g}); "
            "put the recording's own settings there"
        )
    counts = np.load(folder / _SAMPLES, mmap_mode="r", allow_pickle=False)
    unusable = _unusable(counts)
    notes += describe_frames(unusable, rate_hz, "are zero-filled or hold NaN")
    unusable |= _after_losses(folder, len(counts), rate_hz, notes)

    def read_chirps(first: int, stop: int) -> ComplexArray:
        return np.asarray(counts[first:stop].swapaxes(1, 2), np.complex64)

    def read_summed(first: int, stop: int) -> ComplexArray:
        return np.asarray(counts[first:stop].sum(axis=2, dtype=np.float32), np.complex64)

    return AdcFrames(
        frames=len(counts),
        read_chirps=read_chirps,
        read_summed=read_summed,
        frame_rate_hz=rate_hz,
        sample_rate_hz=sample_rate_hz,
        slope_hz_s=(high_hz - low_hz) * sample_rate_hz / samples,
        carrier_hz=(low_hz + high_hz) / 2,
        loop_period_s=loop_s,
        real=True,
        complete=~unusable if unusable.any() else None,
    )


def _unusable(counts: NDArray[Any]) -> BoolArray:
    step = max(1, _BLOCK_VALUES // counts[0].size)
    blocks = (counts[first : first + step] for first in range(0, len(counts), step))
    usable = [(b.any(axis=3) & np.isfinite(b).all(axis=3)).all(axis=(1, 2)) for b in blocks]
    return ~np.concatenate(usable)


def _after_losses(folder: Path, frames: int, rate_hz: float, notes: list[str]) -> BoolArray:
    """The frames that follow lost ones. The host's stamps are too rough to say how many."""
    stamps_s = _stamps_s(folder)
    if len(stamps_s) != frames or frames < 8:
        return np.zeros(frames, dtype=np.bool_)
    if (np.diff(stamps_s) < 0).any():
        notes.append(f"time runs backwards in {_STAMPS}, so lost frames cannot be seen")
        return np.zeros(frames, dtype=np.bool_)
    # A late stamp is made up for by later ones; a loss leaves all the later ones behind.
    behind = np.minimum.accumulate((stamps_s * rate_hz - np.arange(frames))[::-1])[::-1]
    after = np.diff(behind, prepend=behind[0]) > 0.75
    after[-3:] = False
    if (lost := behind[-4] - behind[0]) > 2 + 0.01 * frames or after.any():
        notes.append(
            f"by {_STAMPS}, about {lost:.0f} frames were lost: times after a loss are early, "
            f"and rates may read {100 * lost / frames:.1f} % high"
        )
    return np.asarray(after)


def _stamps_s(folder: Path) -> FloatArray:
    """Unix times. Newer tools write none."""
    try:
        stamps_s = np.array(read_text(folder / _STAMPS, _MAX_STAMP_BYTES).split(), np.float64)
    except (InputError, ValueError):
        return np.empty(0)
    return stamps_s if ((stamps_s > 1e9) & (stamps_s < 4e9)).all() else np.empty(0)


def _start(folder: Path) -> datetime | None:
    try:
        captured = datetime.fromisoformat(
            json.loads(read_text(folder.parent / _META))["date_captured"]
        )
    except (InputError, ValueError, LookupError, TypeError, RecursionError):
        captured = None
    if not len(stamps_s := _stamps_s(folder)):
        return captured
    first = datetime.fromtimestamp(stamps_s[0], UTC)
    if captured is None or captured.tzinfo:
        return first.astimezone(captured.tzinfo) if captured else first
    # A local time beside a Unix time shows the lab's zone.
    quarters = round((captured.replace(tzinfo=UTC) - first) / timedelta(minutes=15))
    zone = timezone(timedelta(minutes=15 * quarters), "local") if abs(quarters) <= 56 else UTC
    return first.astimezone(zone)


def _companions(path: Path, _: ReadOptions) -> list[Path]:
    return [
        file
        for folder in _sensors(path)
        for file in (folder / _SAMPLES, folder / _SETTINGS, folder / _STAMPS, folder.parent / _META)
    ]


FORMAT = Format("infineon", lambda head: bool(_sensors(head.path)), read_infineon, _companions)
