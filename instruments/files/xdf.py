"""XDF files of the Lab Streaming Layer. Time 0 is the first sample of any stream."""

from __future__ import annotations

import logging
import re
import warnings
from pathlib import Path
from typing import IO, Any

import numpy as np

from dsp.signals import FloatArray, Readings, Recording, Stream
from instruments.base.errors import InputError
from instruments.base.reading import (
    Format,
    ReadOptions,
    check_claim,
    check_size,
    damaged_as_input_error,
    import_extra,
)
from instruments.files.channels import RATE_KINDS, Channel, assign_roles, rate_stream, to_streams
from instruments.files.labels import AXES, read_label
from instruments.files.sampling import fit_grid

_MAGIC = b"XDF:"
_STREAM_HEADER, _SAMPLES = 2, 3
_MAX_CHANNELS = 4096
_SAMPLED_ROLES = ("ecg", "respiration", "marker", *AXES)


def read_xdf(path: Path, options: ReadOptions) -> Recording:
    """Read an XDF file.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    pyxdf = import_extra("pyxdf", "files", path)
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)  # it would print tracebacks
    notes: list[str] = []
    with damaged_as_input_error(path, "XDF"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        _check_chunks(path, notes)
        loaded = pyxdf.load_xdf(str(path))[0]
        described = [_channels(each) for each in loaded]
    stamps = [np.asarray(each["time_stamps"], dtype=np.float64) for each in loaded]
    if not any(map(len, stamps)) or not all(np.isfinite(each).all() for each in stamps):
        raise InputError(f"{path}: holds no samples with usable times; record it again")
    zero_s = min(each.min() for each in stamps if len(each))
    names = [name for channels in described for name, _, _ in channels]
    stated = [role for channels in described for _, role, _ in channels]
    roles = iter(assign_roles(path, names, options, notes, stated))
    streams = []
    for each, channels, times_s in zip(loaded, described, stamps, strict=True):
        assigned = [(name, next(roles), unit) for name, _, unit in channels]
        streams += _streams(path, each, assigned, times_s - zero_s, options, notes)
    return Recording("xdf", tuple(streams), tuple(notes))


def _streams(
    path: Path,
    loaded: dict[str, Any],
    channels: list[tuple[str, str | None, str]],
    times_s: FloatArray,
    options: ReadOptions,
    notes: list[str],
) -> list[Stream]:
    """One stream for each channel with a role; the others stay together, as they were stamped."""
    name = _field(loaded["info"], "name")
    if not channels or len(times_s) < 2:
        return [Stream(name, "other", Readings(np.sort(times_s), np.ones(len(times_s))))]
    values = np.asarray(loaded["time_series"], dtype=np.float64)
    values[np.isinf(values)] = np.nan
    used = {i: c for i, c in enumerate(channels) if c[1] in (*_SAMPLED_ROLES, *RATE_KINDS)}
    if used and (np.diff(times_s) < 0).any():
        raise InputError(f"{path}: time runs backwards in stream {name!r}; record it again")
    streams = [
        rate_stream(label, role, times_s, values[:, index])
        for index, (label, role, _) in used.items()
        if role in RATE_KINDS
    ]
    if len(streams) < len(used):
        grid = fit_grid(path, times_s)
        notes.extend(f"{name}: {note}" for note in grid.notes)
        sampled = [
            Channel(label, role, grid.waveform(values[:, index], unit))
            for index, (label, role, unit) in used.items()
            if role not in RATE_KINDS
        ]
        streams += to_streams(path, sampled, options, notes)
    if others := [index for index in range(len(channels)) if index not in used]:
        order = np.argsort(times_s, kind="stable")
        streams.append(Stream(name, "other", Readings(times_s[order], values[order][:, others])))
    return streams


def _channels(loaded: dict[str, Any]) -> list[tuple[str, str | None, str]]:
    """The name, role and unit of each numeric channel."""
    info = loaded["info"]
    if _field(info, "channel_format") == "string":
        return []
    name, kind, count = (
        _field(info, "name"),
        _field(info, "type"),
        int(_field(info, "channel_count")),
    )
    try:
        listed = list(info["desc"][0]["channels"][0]["channel"])
    except (LookupError, TypeError):
        listed = []
    channels = []
    for index, about in enumerate((listed + [None] * count)[:count]):
        label = _field(about, "label")
        texts = [label, _field(about, "type")] + ([kind, name] if not (label and count > 1) else [])
        role = next(filter(None, (read_label(text).role for text in texts)), None)
        if role is None and count == 3 and re.match("acc", kind, re.I):
            role = AXES[index]
        channels.append(
            (f"{name} {label or index + 1}" if count > 1 else name, role, _field(about, "unit"))
        )
    return channels


def _field(element: Any, key: str) -> str:
    return str((element.get(key) or [""])[0] or "") if isinstance(element, dict) else ""


def _check_chunks(path: Path, notes: list[str]) -> None:
    """The library allocates whatever a chunk claims, so the claims are checked first."""
    size, widths, values = path.stat().st_size, {}, 0
    with path.open("rb") as file:
        file.seek(len(_MAGIC))
        while file.tell() < size:
            length = _count(file)
            end = file.tell() + length
            check_claim(path, end, size)
            if end > size:
                notes.append("the file is cut off (truncated) inside its last chunk")
            tag, stream = int.from_bytes(file.read(2), "little"), file.read(4)
            if tag == _STREAM_HEADER:
                match = re.search(rb"<channel_count>\s*(\d{1,20})", file.read(min(length, 2**16)))
                widths[stream] = int(match[1]) if match else 0
                if not 0 < widths[stream] <= _MAX_CHANNELS:
                    raise ValueError(f"a stream claims {widths[stream]:,} channels")
            elif tag == _SAMPLES and file.tell() < size:
                claimed = _count(file) * widths.get(stream, 1)
                check_claim(path, claimed, length)
                check_size(path, values := values + claimed)
            file.seek(end)


def _count(file: IO[bytes]) -> int:
    width = int.from_bytes(file.read(1))
    if width not in (1, 4, 8):
        raise ValueError(f"a length at byte {file.tell():,} is damaged")
    return int.from_bytes(file.read(width), "little")


FORMAT = Format("xdf", lambda head: head.data.startswith(_MAGIC), read_xdf)
