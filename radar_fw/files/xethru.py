"""XeThru `.dat` recordings: records of one size, with no file header and no times."""

from __future__ import annotations

import re
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from instruments.base.errors import InputError
from instruments.base.reading import (
    Head,
    ReadOptions,
    check_claim,
    checked_rate,
    option,
    read_bytes,
)
from radar_fw.counters import timeline
from radar_fw.files.arrays.variables import FrameArray, FrameFile
from radar_fw.files.defects import GAP_BYTES, cut_off, describe_timeline
from radar_fw.xethru import messages
from radar_fw.xethru.messages import BASEBAND_HEAD, FLOAT_HEAD
from radar_fw.xethru.streams import radar_signal

_MAX_SAMPLES, _DECIMATION = 1536, 8  # of the X4 at RF, and from there to baseband
_NAMED_START = re.compile(r"(20\d{6})_(\d{6})")


def is_xethru(head: Head) -> bool:
    return head.text is None and bool(_baseband_bytes(head.data) or _float_bytes(head.data))


def read_xethru(path: Path, options: ReadOptions) -> FrameFile:
    """Read a XeThru recording.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    data = read_bytes(path)
    has_axis = bool(_baseband_bytes(data))
    size = _baseband_bytes(data) or _float_bytes(data)
    rate_hz = checked_rate(path, options.rate_hz)
    words = np.frombuffer(data, "<u4", len(data) // size * size // 4).reshape(-1, size // 4)
    counters, lengths = (words[:, 0], words[:, 1]) if has_axis else (words[:, 1], words[:, 2])
    if (odd := lengths != lengths[:1]).mean() > 0.1:
        raise InputError(
            f"{path}: its records change size at frame {np.argmax(odd) + 1:,}; split the file there"
        )
    line = timeline(counters[~odd].astype(np.int64))
    check_claim(path, line.length * size, len(data) + GAP_BYTES)
    notes = describe_timeline(line, len(words), rate_hz) + cut_off(len(data) % size)
    records = words[~odd]
    values = records.view("<f4")[:, (BASEBAND_HEAD if has_axis else FLOAT_HEAD).size // 4 :]

    if not has_axis and not _is_baseband(path, values, options, notes):
        rf = np.zeros((line.length, values.shape[1]), np.float32)
        complete = np.zeros(line.length, np.bool_)
        rf[line.frames], complete[line.frames] = values[line.kept], True
        spacing_m = options.bin_length_m or messages.BIN_LENGTH_M / _DECIMATION
        array = FrameArray("radar", rf, rate_hz, options.carrier_hz, spacing_m, 0.0, complete)
        return FrameFile((array,), tuple(notes), _start(path))

    polar = has_axis and _is_polar(values)
    parsed = (
        messages.parse_baseband(record, polar) if has_axis else messages.parse_float_frame(record)
        for record in map(np.ndarray.tobytes, records)
    )
    radar = radar_signal([frame for frame in parsed if frame], rate_hz)
    whole = len(radar) if radar.complete is None else int(radar.complete.sum())
    if damaged := len(line.kept) - whole:
        notes.append(f"{damaged:,} frames hold NaN or damaged values and count as a gap")
    carrier_hz = options.carrier_hz or radar.carrier_hz
    array = FrameArray(
        "radar",
        radar.iq,
        rate_hz,
        carrier_hz,
        radar.bin_length_m,
        radar.first_bin_m,
        radar.complete,
    )
    return FrameFile((array,), tuple(notes), _start(path))


def _baseband_bytes(data: bytes) -> int:
    """The size of a record, if the data begin with a whole baseband record; otherwise 0."""
    if len(data) < BASEBAND_HEAD.size:
        return 0
    _, bins, bin_length_m, rate_hz, carrier_hz, first_m = BASEBAND_HEAD.unpack_from(data)
    size = BASEBAND_HEAD.size + 8 * int(bins)
    sound = 1e-3 < bin_length_m < 1 and 1e9 < rate_hz < 4e10 and 3e9 < carrier_hz < 11e9
    return (
        size
        if sound and abs(first_m) < 100 and 0 < bins <= _MAX_SAMPLES and size <= len(data)
        else 0
    )


def _float_bytes(data: bytes) -> int:
    """The same for `datafloat` records, whose header shows only by repeating."""
    if len(data) < FLOAT_HEAD.size:
        return 0
    content, counter, count = FLOAT_HEAD.unpack_from(data)
    size = FLOAT_HEAD.size + 4 * int(count)
    if not 2 <= count <= _MAX_SAMPLES or len(data) < size + FLOAT_HEAD.size:
        return 0
    next_content, next_counter, next_count = FLOAT_HEAD.unpack_from(data, size)
    return size if (content, count) == (next_content, next_count) and counter != next_counter else 0


def _is_polar(values: NDArray[np.float32]) -> bool:
    """Power is never negative, and a phase goes round the circle; I and Q do neither."""
    power, phase = np.split(np.nan_to_num(values[:100]), 2, axis=1)
    return bool(power.min() >= 0 and 1 < np.abs(phase).max() < 6.3)


def _is_baseband(
    path: Path, values: NDArray[np.float32], options: ReadOptions, notes: list[str]
) -> bool:
    count = values.shape[1]
    if options.baseband and count % 2:
        raise InputError(f"{path}: frames of {count} values cannot be I and Q; leave baseband out")
    if options.baseband is not None or count % 2 or count > 2 * _MAX_SAMPLES // _DECIMATION:
        return bool(options.baseband)
    # At RF, both of the X4's bands lie between 0.26 and 0.44 cycles a sample.
    some = values[:100][np.isfinite(values[:100]).all(axis=1)].astype(np.float64)
    power = (np.abs(np.fft.rfft(some * np.hanning(count))) ** 2).sum(axis=0)
    cycles = np.fft.rfftfreq(count)
    share = power[np.abs(cycles - 0.35) < 0.09].sum() / (power[cycles > 0.1].sum() + 1e-300)
    if 0.3 < share < 0.8:
        raise InputError(
            f"{path}: does not say whether it was down-converted, and its spectrum does not show "
            f"it; give {option('baseband', 'true')} or baseband=false"
        )
    kind, other = ("baseband", "false") if share < 0.5 else ("RF", "true")
    notes.append(f"its spectrum shows {kind} frames; if wrongly, give {option('baseband', other)}")
    return bool(share < 0.5)


def _start(path: Path) -> datetime | None:
    """The recorder puts the local time in the file's name."""
    match = _NAMED_START.search(path.name)
    try:
        return datetime.strptime("".join(match.groups()), "%Y%m%d%H%M%S") if match else None
    except ValueError:
        return None
