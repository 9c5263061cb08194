"""Recordings of Acconeer's A121, as its Exploration Tool saves them in HDF5."""

from __future__ import annotations

import itertools
import json
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from instruments.base.errors import InputError
from instruments.base.reading import (
    Head,
    ReadOptions,
    check_size,
    check_unpacked,
    choose_block,
    option,
    settle_rate,
)
from radar_fw.files.arrays.hdf5 import is_hdf5, load_dataset, member, open_hdf5
from radar_fw.files.arrays.variables import FrameArray, FrameFile
from radar_fw.files.defects import describe_frames

CARRIER_HZ = 60.5e9
_ENTRY = "group_0/entry_0"
_MAX_SESSIONS = 1000
_MAX_LENGTH_PER_FRAME = 10  # with its gaps, in frame periods


def is_a121(head: Head) -> bool:
    if not is_hdf5(head):
        return False
    with open_hdf5(head.path) as file:
        return bool(_sessions(head.path, file))


def read_a121(path: Path, options: ReadOptions) -> FrameFile:
    """Read one session's first sensor. A frame is the mean of its sweeps.

    Args:
        path: The file.
        options: What the user says about it. Without `block`, the longest session is read.

    Raises:
        InputError: The file is damaged.
    """
    notes: list[str] = []
    with open_hdf5(path) as file:
        sessions = _sessions(path, file)
        sizes = [len(member(path, session, f"{_ENTRY}/result/frame")) for session in sessions]
        session = sessions[choose_block(path, sizes, options, notes)]
        entry = member(path, session, _ENTRY)
        if any(member(path, session, name) is not None for name in ("group_1", "group_0/entry_1")):
            notes.append("it holds several sensors or configurations, and only the first was read")
        frames = member(path, entry, "result/frame")
        check_size(path, frames.size)
        if not frames.size:
            raise InputError(f"{path}: holds no frames; record it again")
        profiles = load_dataset(path, frames).mean(axis=1)
        ticks = load_dataset(path, member(path, entry, "result/tick"))
        ticks_per_s = json.loads(_text(path, file, "server_info"))["ticks_per_second"]
        slots, own_hz = _slots(path, (ticks - ticks[0]) / ticks_per_s)
        rate_hz = settle_rate(path, own_hz, options, notes)
        placed = np.zeros((slots[-1] + 1, profiles.shape[1]), np.complex64)
        placed[slots] = profiles
        complete = np.isin(np.arange(len(placed)), slots)
        notes += describe_frames(~complete, rate_hz, "are missing by the sensor's ticks")
        flags = member(path, entry, "result/data_saturated")
        if flags is not None and (saturated := int(load_dataset(path, flags).sum())):
            notes.append(f"the sensor marks {saturated:,} frames as saturated")
        metadata = json.loads(_text(path, entry, "metadata"))
        config = json.loads(_text(path, session, "session_config"))
        subsweeps = next(iter(config["groups"][0].values()))["subsweeps"]
        point_m = metadata["base_step_length_m"]
        spans = zip(metadata["subsweep_data_offset"], metadata["subsweep_data_length"], strict=True)
        arrays = [
            FrameArray(
                f"subsweep_{number}" if len(subsweeps) > 1 else "radar",
                placed[:, first : first + count],
                rate_hz,
                CARRIER_HZ,
                subsweep["step_length"] * point_m,
                subsweep["start_point"] * point_m,
                complete,
            )
            for number, subsweep, (first, count) in zip(itertools.count(1), subsweeps, spans)
        ]
        started_at = _start(path, file) if session == sessions[0] else None
    chosen = _subsweep(path, arrays, options, notes)
    return FrameFile((chosen, *(a for a in arrays if a is not chosen)), tuple(notes), started_at)


def _sessions(path: Path, file: Any) -> list[Any]:
    """Early versions of the tool keep their one session at the top."""
    numbered = (member(path, file, f"sessions/session_{n}") for n in range(_MAX_SESSIONS))
    found = list(itertools.takewhile(lambda session: session is not None, numbered))
    found = found or [member(path, file, "session")]
    return [each for each in found if member(path, each, f"{_ENTRY}/result/frame") is not None]


def _slots(path: Path, times_s: np.ndarray) -> tuple[np.ndarray, float | None]:
    """Each frame's place on an even clock, and that clock's rate."""
    steps_s = np.diff(times_s)
    if not len(steps_s):
        return np.zeros(1, np.int64), None
    if not (steps_s > 0).all():
        raise InputError(f"{path}: its ticks run backwards or stand still; record it again")
    strides = np.maximum(1, np.rint(steps_s / np.median(steps_s)))
    if strides.sum() > _MAX_LENGTH_PER_FRAME * len(times_s):
        raise InputError(f"{path}: its ticks claim far more gaps than frames; record it again")
    return np.r_[0, np.cumsum(strides)].astype(np.int64), float(strides.sum() / times_s[-1])


def _subsweep(
    path: Path, arrays: list[FrameArray], options: ReadOptions, notes: list[str]
) -> FrameArray:
    named = [array for array in arrays if array.name == options.variable]
    if options.variable and not named:
        raise InputError(f"{path}: has only {', '.join(repr(array.name) for array in arrays)}")
    widest = max(arrays, key=lambda array: array.values.shape[1])
    if len(arrays) > 1 and not named:
        other = next(array.name for array in arrays if array is not widest)
        notes.append(
            f"{widest.name} has the most points, and is the one analysed; for another, give "
            f"{option('variable', other)}"
        )
    return named[0] if named else widest


def _text(path: Path, group: Any, name: str) -> str:
    dataset = member(path, group, name)
    check_unpacked(path, dataset.nbytes)
    return bytes(dataset[()]).decode()


def _start(path: Path, file: Any) -> datetime | None:
    try:
        return datetime.fromisoformat(_text(path, file, "timestamp"))
    except (AttributeError, ValueError):
        return None
