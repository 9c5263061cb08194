"""ASAM MDF files of ordinary channels, through asammdf."""

from __future__ import annotations

import gc
import struct
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any, cast, get_args

import numpy as np

from dsp.signals import FloatArray, Readings, Recording, Stream, StreamKind
from instruments.base.errors import InputError
from instruments.base.reading import (
    EMULATED,
    BoundedFile,
    Format,
    Head,
    ReadOptions,
    check_claim,
    check_size,
    check_unpacked,
    damaged_as_input_error,
    import_extra,
    option,
    quiet_logger,
)
from instruments.files.daq.measured import measured, measured_streams
from instruments.files.labels import radar_part, read_label, words
from instruments.files.series import Series, beat_stream

KIND_COMMENT = "vitalrig kind: "  # the rig's own export says so what each channel is
_MAGICS = (b"MDF     ", b"UnFinMF ")
_BUS_CHANNEL = b"CAN_DataFrame"
_MAX_UNUSED_CHANNELS = 64  # of a vehicle's thousands, only these and those with a role are read
_HEADER_BLOCK, _BLOCK_HEAD = 64, struct.Struct("<4s4xQQ")
_MAX_BLOCKS = 2**20
_CHAINED = (b"##DG", b"##CG", b"##CN", b"##DL", b"##LD", b"##FH", b"##AT", b"##EV", b"##SR")
_ROLES: dict[str, str | None] = {"radar": None, "acceleration": None, "marker_level": "marker"}
_ROLES |= {kind: kind for kind in ("ecg", "respiration", "beats", "heart_rate", "breathing_rate")}


def read_mdf(path: Path, options: ReadOptions) -> Recording:
    """Read an MDF file's channels, each by its group's times.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    asammdf = import_extra("asammdf", "files", path)
    notes: list[str] = []
    with damaged_as_input_error(path, "MDF"), quiet_logger("asammdf"), BoundedFile(path) as stream:
        packed = (start for kind, start in _blocks(path) if kind == b"##DZ")
        check_unpacked(path, sum(struct.unpack("<8xQ", start)[0] for start in packed))
        with _opened(asammdf, stream) as file:
            series, own = _channels(path, file, options, notes)
            description, started_at = str(file.header.comment), file.header.start_time
    if EMULATED in description:
        notes.append(EMULATED)
    streams = measured_streams(path, series, options, notes) if series or not own else ()
    is_dated = started_at.year > 1980
    return Recording("mdf", (*streams, *own), tuple(notes), started_at if is_dated else None)


def _opened(asammdf: ModuleType, stream: BoundedFile) -> Any:
    """Open a file. After a failure, the half-built reader would print a traceback."""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        try:
            return asammdf.MDF(stream, process_bus_logging=False)
        except Exception as error:
            reason = str(error) or type(error).__name__
        gc.collect()
    finally:
        sys.unraisablehook = hook
    raise ValueError(reason)


def _channels(
    path: Path, file: Any, options: ReadOptions, notes: list[str]
) -> tuple[list[Series], list[Stream]]:
    """The measured channels, and the streams of events in the rig's own export."""
    places = _places(path, file, options, notes)
    series, own, skipped = [], [], []
    clocks: dict[int, FloatArray] = {}
    for signal, (_, group, _) in zip(file.select(places), places, strict=True):
        if signal.samples.dtype.kind not in "biuf" or signal.samples.ndim != 1:
            skipped.append(signal.name)
            continue
        times_s = clocks.setdefault(group, np.asarray(signal.timestamps, np.float64))
        if not (np.isfinite(times_s).all() and (np.diff(times_s) >= 0).all()):
            raise InputError(f"{path}: time runs backwards in {signal.name!r}; export it again")
        each = measured(signal.name, str(signal.unit), signal.samples, times_s=times_s)
        if signal.invalidation_bits is not None:
            each.values[np.asarray(signal.invalidation_bits, bool)] = np.nan
        kind = str(signal.comment).partition(KIND_COMMENT)[2].partition("<")[0].strip()
        are_beats = kind == "beats" or (each.role in ("beats", "rr") and (each.values == 1).all())
        if are_beats:
            own.append(beat_stream(each.name, times_s))
        elif kind.startswith("reported_") and kind in get_args(StreamKind):
            readings = Readings(times_s, each.values, each.unit)
            own.append(Stream(each.name, cast(StreamKind, kind), readings))
        elif kind:
            role = _ROLES.get(kind, "other")
            series.append(replace(each, role=role or each.name.rpartition(".")[2][:1]))
        else:
            series.append(each)
    if skipped:
        notes.append(f"left out channels that are not plain numbers: {', '.join(skipped[:12])}")
    return series, own


def _places(
    path: Path, file: Any, options: ReadOptions, notes: list[str]
) -> list[tuple[None, int, int]]:
    """The group and index of each channel to read, once their sizes have been checked."""
    wanted = {words(name) for name in options.columns.values()}
    places: list[tuple[None, int, int]] = []
    unused, values, record_bytes = [], 0, 0
    for number, group in enumerate(file.groups):
        records = group.channel_group.cycles_nr
        record_bytes += records * group.channel_group.samples_byte_nr
        for index, channel in enumerate(group.channels):
            if index == file.masters_db.get(number):
                continue
            role = read_label(channel.name, channel.unit).role or radar_part(channel.name)[0]
            if role in (None, "other") and words(channel.name) not in wanted:
                unused.append(channel.name)
                if len(unused) > _MAX_UNUSED_CHANNELS:
                    continue
            places.append((None, number, index))
            values += 2 * records
    check_unpacked(path, record_bytes)
    check_size(path, values)
    if unread := unused[_MAX_UNUSED_CHANNELS:]:
        notes.append(
            f"{len(unread):,} more channels, from {unread[0]!r} on, were not read; "
            f"to use one, name it as with {option('columns.z', 'NAME')}"
        )
    return places


def _blocks(path: Path) -> Iterator[tuple[bytes, bytes]]:
    """The kind and first bytes of each block of a version 4 file, with lengths and links checked.

    The library believes every length, and follows any loop.
    """
    size = path.stat().st_size
    pending, seen = [_HEADER_BLOCK], set()
    following: dict[int, int] = {}
    with path.open("rb") as file:
        if not file.read(16)[8:].startswith(b"4"):
            return
        while pending:
            if (place := pending.pop()) in seen or not 0 < place <= size - _BLOCK_HEAD.size:
                continue
            seen.add(place)
            file.seek(place)
            kind, length, count = _BLOCK_HEAD.unpack(file.read(_BLOCK_HEAD.size))
            check_claim(path, max(length, 8 * count), size)
            if len(seen) > _MAX_BLOCKS or not kind.startswith(b"##"):
                raise ValueError(f"the block at byte {place:,} is damaged, or one too many")
            links = struct.unpack(f"<{count}Q", file.read(8 * count))
            if kind in _CHAINED and links and links[0]:
                following[place] = links[0]
            yield kind, file.read(16)
            pending += links
    for place in list(following):
        chain = set()
        while place in following:
            chain.add(place)
            if (place := following.pop(place)) in chain:
                raise ValueError(f"the block at byte {place:,} links in a loop")


def _matches(head: Head) -> bool:
    """A file of raw bus frames is a bus log instead."""
    if not head.data.startswith(_MAGICS) or _BUS_CHANNEL in head.data:
        return False
    with damaged_as_input_error(head.path, "MDF"):
        return not any(start.startswith(_BUS_CHANNEL) for _, start in _blocks(head.path))


FORMAT = Format("mdf", _matches, read_mdf)
