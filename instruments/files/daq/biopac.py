"""Biopac's `.acq` files, through bioread."""

from __future__ import annotations

import math
import struct
import zlib
from pathlib import Path
from typing import IO, Any

from dsp.signals import Recording
from instruments.base.reading import (
    BoundedFile,
    Format,
    Head,
    ReadOptions,
    check_claim,
    check_size,
    check_unpacked,
    checked_rate,
    damaged_as_input_error,
    import_extra,
    quiet_logger,
)
from instruments.files.daq.measured import measured, measured_streams

_REVISIONS = range(30, 200)  # 30 is AcqKnowledge 2.0, and 132 is 5.0
_MAX_CHANNELS = 1024
_MAX_HEADER_BYTES = 2**20
_MAX_DIVIDER = 2**12  # the library lays out one cycle of all the channels' sample dividers


def read_biopac(path: Path, options: ReadOptions) -> Recording:
    """Read an AcqKnowledge or Student Lab file, each channel at its own rate.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    reader = import_extra("bioread.reader", "files", path).Reader
    notes: list[str] = []
    with damaged_as_input_error(path, "Biopac"), quiet_logger("bioread"), BoundedFile(path) as file:
        _check_sizes(path, file, reader.read_headers(file).datafile)
        file.seek(0)
        series = []
        for channel in reader.read(file).datafile.channels:
            rate_hz = checked_rate(path, channel.samples_per_second)
            series.append(measured(channel.name, channel.units, channel.data, rate_hz=rate_hz))
    return Recording("biopac-acq", measured_streams(path, series, options, notes), tuple(notes))


def _check_sizes(path: Path, file: IO[bytes], headers: Any) -> None:
    """The library allocates and unpacks whatever the headers claim."""
    if headers is None:
        raise ValueError("its channels' headers are damaged")
    channels = headers.channels
    dividers = {channel.frequency_divider for channel in channels}
    if min(dividers) < 1 or math.lcm(*dividers) > _MAX_DIVIDER:
        raise ValueError(f"it claims sample dividers of {sorted(dividers)}")
    check_size(path, sum(abs(channel.point_count) for channel in channels))
    claimed = sum(abs(channel.data_length) for channel in channels)
    if not headers.is_compressed:
        check_claim(path, claimed, path.stat().st_size)
        if claimed > path.stat().st_size:
            raise ValueError("it is cut off")
        return
    check_unpacked(path, claimed)
    for channel, packed in zip(channels, headers.channel_compression_headers, strict=True):
        check_claim(path, abs(packed.compressed_data_len), path.stat().st_size)
        file.seek(packed.compressed_data_offset)
        limit = 2 * channel.data_length + 1024
        unpacked = zlib.decompressobj().decompress(file.read(packed.compressed_data_len), limit)
        if len(unpacked) == limit:
            raise ValueError(f"{channel.name} unpacks to more than its header claims")


def _matches(head: Head) -> bool:
    """There is no signature, so the first fields must all be possible in one byte order."""
    if head.text is not None or len(head.data) < 24:
        return False
    for order in "<>":
        revision, length, channels, step_ms = struct.unpack_from(f"{order}2xIih4xd", head.data)
        is_header = revision in _REVISIONS and 24 <= length <= _MAX_HEADER_BYTES
        if is_header and 0 < channels <= _MAX_CHANNELS and 1e-4 < step_ms < 1e7:
            return True
    return False


FORMAT = Format("biopac-acq", _matches, read_biopac)
