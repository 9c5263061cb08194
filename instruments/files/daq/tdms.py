"""National Instruments' TDMS, through npTDMS."""

from __future__ import annotations

import struct
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from dsp.signals import Recording
from instruments.base.reading import (
    BoundedFile,
    Format,
    ReadOptions,
    check_claim,
    check_size,
    damaged_as_input_error,
    import_extra,
    quiet_logger,
)
from instruments.files.daq.measured import measured, measured_streams
from instruments.files.labels import SECONDS_PER
from instruments.files.series import Series, timed_by

_MAGIC = b"TDSm"
_LEAD_IN_BYTES = 28
_BIG_ENDIAN_FLAG = 0x40
_UNFINISHED = 2**64 - 1  # the length of a segment that LabVIEW never closed


def read_tdms(path: Path, options: ReadOptions) -> Recording:
    """Read a TDMS file. A channel is timed by its `wf_increment`, or by its group's time channel.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    nptdms = import_extra("nptdms", "files", path)
    notes: list[str] = []
    series: list[Series] = []
    with damaged_as_input_error(path, "TDMS"), quiet_logger("nptdms"), BoundedFile(path) as stream:
        _check_segments(path, notes)
        groups = nptdms.TdmsFile.read_metadata(stream).groups()
        values = sum(len(channel) for group in groups for channel in group.channels())
        check_claim(path, values, path.stat().st_size)
        check_size(path, values)
        stream.seek(0)
        groups = nptdms.TdmsFile.read(stream).groups()
        for group in groups:
            prefix = f"{group.name}: " if len(groups) > 1 else ""
            series += _group_series(path, prefix, group.channels(), options, notes)
        started_at = _start([channel for group in groups for channel in group.channels()])
    streams = measured_streams(path, series, options, notes)
    return Recording("tdms", streams, tuple(notes), started_at)


def _group_series(
    path: Path, prefix: str, channels: list[Any], options: ReadOptions, notes: list[str]
) -> list[Series]:
    series = []
    for channel in channels:
        name, values, facts = prefix + channel.name, channel[:], channel.properties
        if values.dtype.kind == "M" and len(values):
            elapsed_s = (values - values[0]) / np.timedelta64(1, "s")
            series.append(Series(name, "time", elapsed_s, "s"))
        elif values.dtype.kind in "biuf":
            step_s = float(facts.get("wf_increment", 0))
            step_s *= SECONDS_PER.get(facts.get("wf_xunit_string", "s"), 1.0)
            # LabVIEW writes an increment of 1 for data that has no timing.
            rate_hz = 1 / step_s if step_s > 0 and step_s != 1 else None
            unit = str(facts.get("unit_string", facts.get("NI_UnitDescription", "")))
            series.append(measured(name, unit, values, rate_hz=rate_hz))
        else:
            notes.append(f"{name} holds no real numbers, and was left out")
    clock = next((each for each in series if each.role == "time"), None)
    return timed_by(path, clock, series, options) if clock else series


def _start(channels: list[Any]) -> datetime | None:
    for channel in channels:
        start = channel.properties.get("wf_start_time")
        if isinstance(start, np.datetime64) and start > np.datetime64("1990"):
            moment = start.astype("datetime64[us]").item()
            return moment.replace(tzinfo=UTC) if isinstance(moment, datetime) else None
    return None


def _check_segments(path: Path, notes: list[str]) -> None:
    """The library believes each segment's lengths, so they are checked first."""
    size, place = path.stat().st_size, 0
    with path.open("rb") as file:
        while place < size:
            file.seek(place)
            lead_in = file.read(_LEAD_IN_BYTES)
            length = _UNFINISHED
            if len(lead_in) == _LEAD_IN_BYTES:
                order = ">" if lead_in[4] & _BIG_ENDIAN_FLAG else "<"
                length, metadata_bytes = struct.unpack_from(f"{order}QQ", lead_in, 12)
                check_claim(path, metadata_bytes, size)
            place += _LEAD_IN_BYTES + length
    if place > size:
        notes.append("the file is cut off (truncated) inside its last segment")


FORMAT = Format("tdms", lambda head: head.data.startswith(_MAGIC), read_tdms)
