"""MTS RPC III time histories: a header of keys and values, then groups of samples by channel."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from dsp.signals import Recording
from instruments.base.errors import InputError
from instruments.base.reading import (
    Format,
    Head,
    ReadOptions,
    check_claim,
    check_size,
    checked_rate,
    damaged_as_input_error,
    read_bytes,
)
from instruments.files.daq.measured import measured, measured_streams

_KEY_BYTES, _RECORD_BYTES, _BLOCK_BYTES = 32, 128, 512
_MAX_CHANNELS = 1024
_MAX_HEADER_BLOCKS = 2**13
_BYTE_ORDERS = {"BINARY": "<", "BINARY_IEEE_LITTLE_END": "<", "BINARY_IEEE_BIG_END": ">"}
_TYPES = {"SHORT_INTEGER": "i2", "FLOATING_POINT": "f4"}
_CHANNEL_KEYS = ("DESC", "UNITS", "SCALE")


def read_rpc3(path: Path, options: ReadOptions) -> Recording:
    """Read a binary RPC III drive or response file.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    data, notes = read_bytes(path), []
    with damaged_as_input_error(path, "RPC III"):
        blocks = int(_keys(data[: 3 * _RECORD_BYTES])["NUM_HEADER_BLOCKS"])
        if not 0 < blocks <= min(_MAX_HEADER_BLOCKS, len(data) / _BLOCK_BYTES):
            raise ValueError(f"it claims {blocks:,} blocks of header")
        keys = _keys(data[: blocks * _BLOCK_BYTES])
        if keys["FORMAT"] not in _BYTE_ORDERS or keys.get("FILE_TYPE", "TIME")[:4] != "TIME":
            raise InputError(f"{path}: is no binary time history; save it as one")
        body = memoryview(data)[blocks * _BLOCK_BYTES :]
        kind = _TYPES[keys.get("DATA_TYPE", "SHORT_INTEGER")]
        dtype = np.dtype(_BYTE_ORDERS[keys["FORMAT"]] + kind)
        channels, per_group = int(keys["CHANNELS"]), int(keys["PTS_PER_GROUP"])
        if not 0 < channels <= _MAX_CHANNELS or per_group < 1:
            raise ValueError(f"it claims {channels:,} channels in groups of {per_group:,}")
        groups = len(body) // (channels * per_group * dtype.itemsize)
        stated = int(keys.get("FRAMES") or 0) * int(keys["PTS_PER_FRAME"])
        stated = int(keys.get("SAMPLES") or stated or groups * per_group)
        check_claim(path, max(stated, per_group) * channels * dtype.itemsize, len(body))
        check_size(path, groups * per_group * channels)
        if stated > groups * per_group:
            notes.append(f"the file is cut off (truncated) after {groups * per_group:,} samples")
        grouped = np.frombuffer(body, dtype, groups * channels * per_group)
        grouped = grouped.reshape(groups, channels, per_group)
        rate_hz = checked_rate(path, 1 / float(keys["DELTA_T"]))
        series = []
        for index in range(channels):
            name, unit, scale = (keys.get(f"{k}.CHAN_{index + 1}") for k in _CHANNEL_KEYS)
            with np.errstate(all="ignore"):
                values = grouped[:, index].ravel()[: max(stated, 0)].astype(np.float64)
                values *= float(scale or "") if kind == "i2" else 1.0
            name = name or f"channel {index + 1}"
            series.append(measured(name, unit or "", values, rate_hz=rate_hz))
    return Recording("rpc3", measured_streams(path, series, options, notes), tuple(notes))


def _keys(header: bytes) -> dict[str, str]:
    def text(start: int, stop: int) -> str:
        return header[start:stop].partition(b"\0")[0].decode("latin-1").strip()

    starts = range(0, len(header), _RECORD_BYTES)
    return {text(at, at + _KEY_BYTES): text(at + _KEY_BYTES, at + _RECORD_BYTES) for at in starts}


def _matches(head: Head) -> bool:
    return list(_keys(head.data[: 2 * _RECORD_BYTES])) == ["FORMAT", "NUM_HEADER_BLOCKS"]


FORMAT = Format("rpc3", _matches, read_rpc3)
