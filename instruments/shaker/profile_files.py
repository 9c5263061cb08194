"""Writes a displacement profile in the formats that shaker controllers take: CSV and RPC III."""

from __future__ import annotations

import io
from typing import Literal

import numpy as np

from dsp.signals import FloatArray, Waveform

ProfileFormat = Literal["csv", "rsp"]

_CHANNELS = [(axis, "mm") for axis in "xyz"] + [(f"a{axis}", "m/s^2") for axis in "xyz"]
_CSV_HEADER = "time_s,x_mm,y_mm,z_mm,ax_m_s2,ay_m_s2,az_m_s2"
# RPC III: a header of 128-byte records in 512-byte blocks, then groups of points by channel.
_KEY_BYTES, _VALUE_BYTES, _RECORDS_PER_BLOCK = 32, 96, 4
_POINTS_PER_FRAME = 256
_POINTS_PER_GROUP = 2048
_FULL_SCALE = 32752


def encode_profile(displacement: Waveform, file_format: ProfileFormat) -> bytes:
    """Return a file with each axis's displacement in mm, then its acceleration in m/s².

    Args:
        displacement: (samples, 3) in m, at rest at both ends.
        file_format: `csv`, or `rsp` for RPC III, which is padded with rest to a whole frame.
    """
    columns = np.c_[1000 * displacement.values, _acceleration_m_s2(displacement)]
    if file_format == "rsp":
        return _rpc3(columns, displacement.rate_hz)
    text = io.BytesIO()
    rows = np.c_[np.arange(len(columns)) / displacement.rate_hz, columns.round(7) + 0.0]
    np.savetxt(text, rows, "%.10g", ",", header=_CSV_HEADER, comments="")
    return text.getvalue()


def _acceleration_m_s2(displacement: Waveform) -> FloatArray:
    """By FFT, as finite differences would read low at the top of the band."""
    samples = len(displacement.values)
    size = samples + round(displacement.rate_hz)
    omega = 2 * np.pi * np.fft.rfftfreq(size, 1 / displacement.rate_hz)
    spectrum = -(omega[:, None] ** 2) * np.fft.rfft(displacement.values, size, axis=0)
    return np.fft.irfft(spectrum, size, axis=0)[:samples]


def _rpc3(columns: FloatArray, rate_hz: float) -> bytes:
    peaks = np.abs(columns).max(axis=0)
    scales = np.where(peaks > 0, peaks / _FULL_SCALE, 1.0)
    records: dict[str, object] = {
        "FILE_TYPE": "TIME_HISTORY",
        "TIME_TYPE": "RESPONSE",  # what the table should do, from which a controller makes a drive
        "DATA_TYPE": "SHORT_INTEGER",
        "OPERATION": "vitalrig",
        "DATE": "01-Jan-2000 00:00:00",  # fixed, so that one profile always gives the same bytes
        "DELTA_T": f"{1 / rate_hz:.9E}",
        "CHANNELS": len(_CHANNELS),
        "PTS_PER_FRAME": _POINTS_PER_FRAME,
        "PTS_PER_GROUP": _POINTS_PER_GROUP,
        "FRAMES": -(-len(columns) // _POINTS_PER_FRAME),
        "SAMPLES": len(columns),
        "HALF_FRAMES": 0,
        "REPEATS": 1,
        "BYPASS_FILTER": 0,
        "INT_FULL_SCALE": _FULL_SCALE,
        "PARTITIONS": 1,
        "PART.CHAN_1": 1,
        "PART.NCHAN_1": len(_CHANNELS),
    }
    for number, ((name, unit), scale) in enumerate(zip(_CHANNELS, scales, strict=True), 1):
        records |= {
            f"DESC.CHAN_{number}": name,
            f"UNITS.CHAN_{number}": unit,
            f"SCALE.CHAN_{number}": f"{scale:.9E}",
            f"UPPER_LIMIT.CHAN_{number}": "1.0",
            f"LOWER_LIMIT.CHAN_{number}": "-1.0",
            f"MAP.CHAN_{number}": number,
        }
    count = len(records) + 3
    blocks = -(-count // _RECORDS_PER_BLOCK)
    records = {"FORMAT": "BINARY", "NUM_HEADER_BLOCKS": blocks, "NUM_PARAMS": count, **records}
    header = b"".join(
        key.encode().ljust(_KEY_BYTES, b"\0") + str(value).encode().ljust(_VALUE_BYTES, b"\0")
        for key, value in records.items()
    ).ljust(blocks * _RECORDS_PER_BLOCK * (_KEY_BYTES + _VALUE_BYTES), b"\0")
    codes = np.pad(np.round(columns / scales), ((0, -len(columns) % _POINTS_PER_GROUP), (0, 0)))
    groups = codes.reshape(-1, _POINTS_PER_GROUP, len(_CHANNELS)).transpose(0, 2, 1)
    return header + groups.astype("<i2").tobytes()
