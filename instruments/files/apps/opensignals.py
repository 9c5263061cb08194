"""Text files of PLUX OpenSignals: a JSON header, then raw codes."""

from __future__ import annotations

import json
import re
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from dsp.signals import FloatArray, Recording
from instruments.base.errors import InputError
from instruments.base.reading import Format, ReadOptions, damaged_as_input_error, settle_rate
from instruments.files.channels import Channel, assign_roles, to_streams
from instruments.files.labels import read_label
from instruments.files.sampling import Grid
from instruments.files.table import read_table

_TITLE = re.compile(r"OpenSignals Text File Format", re.I)
_MAX_LOST_PER_SAMPLE = 10


def read_opensignals(path: Path, options: ReadOptions) -> Recording:
    """Read an OpenSignals text file.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    table = read_table(path, options, named=False)
    notes = list(table.notes)
    with damaged_as_input_error(path, "OpenSignals"):
        devices = _devices(table.preamble)
        names, stated = zip(*(each for device in devices for each in _columns(device)), strict=True)
        own_hz, started_at = float(devices[0]["sampling rate"]), _start(devices[0])
    if len(names) != len(table.columns):
        raise InputError(
            f"{path}: the header lists {len(names)} columns but the rows have "
            f"{len(table.columns)}; export it again"
        )
    rate_hz = settle_rate(path, own_hz, options, notes)
    roles = assign_roles(path, names, options, notes, stated)
    bits = 4 if "bitalino" in str(devices[0].get("device")).lower() else 16
    grid = _by_counter(table.numbers(0), 2**bits, rate_hz)
    analogue_first = sorted(range(1, len(names)), key=lambda index: roles[index] == "other")
    channels = [
        Channel(names[i], roles[i], grid.waveform(table.numbers(i))) for i in analogue_first
    ]
    streams = to_streams(path, channels, options, notes)
    return Recording("opensignals", tuple(streams), tuple(notes), started_at)


def _devices(preamble: tuple[str, ...]) -> list[dict[str, Any]]:
    line = next((line for line in preamble if "{" in line), "{}").replace("\xa0", " ")
    if line.lstrip().startswith('"'):  # a spreadsheet has quoted it
        line = line.replace('""', '"')
    header = json.JSONDecoder().raw_decode(line[line.index("{") :])[0]
    if not header:
        raise ValueError("its header names no device")
    return sorted(header.values(), key=lambda device: device.get("position", 0))


def _columns(device: dict[str, Any]) -> list[tuple[str, str | None]]:
    """Each column's name and role. The analogue channels come last."""
    labels = [str(label) for label in device["label"]]
    columns = device.get("column") or ["nSeq", *labels]
    sensors = device.get("sensor") or [""] * len(labels)
    described: list[tuple[str, str | None]] = [(str(c), "other") for c in columns[: -len(labels)]]
    for label, sensor in zip(labels, sensors, strict=True):
        roles = (read_label(str(text)).role for text in (sensor, label))
        role = next((role for role in roles if role in ("ecg", "respiration")), None)
        described.append((label, role or (None if re.match("RAW|CUSTOM|$", sensor) else "other")))
    return described


def _start(device: dict[str, Any]) -> datetime | None:
    text = f"{device.get('date')} {device.get('time')}"
    for pattern in ("%Y-%m-%d %H:%M:%S.%f", "%Y-%m-%d %H:%M:%S"):
        try:
            return datetime.strptime(text, pattern)
        except ValueError:
            continue
    return None


def _by_counter(counter: FloatArray, modulus: int, rate_hz: float) -> Grid:
    """Leave room for the frames that the sequence number skips."""
    if not (np.abs(counter) < 2**53).all():
        return Grid(rate_hz)
    codes = counter.astype(np.int64)
    lost = (codes[1:] - codes[:-1] - 1) % modulus
    # A number that is mostly out of step, or far ahead, counts nothing.
    if not lost.any() or np.mean(lost > 0) > 0.2 or lost.sum() > _MAX_LOST_PER_SAMPLE * len(lost):
        return Grid(rate_hz)
    return Grid(rate_hz, slots=np.concatenate([[0], np.cumsum(lost + 1)]))


FORMAT = Format("opensignals", lambda head: head.begins_with(_TITLE), read_opensignals)
