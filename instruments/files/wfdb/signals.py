"""A record's signals, opened by its header or by one of its signal files."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsp.signals import Recording, Waveform
from instruments.base.errors import InputError
from instruments.base.reading import (
    Format,
    Head,
    ReadOptions,
    check_claim,
    check_size,
    checked_rate,
    read_bytes,
    settle_rate,
)
from instruments.files.channels import Channel, assign_roles, to_streams
from instruments.files.labels import read_lead
from instruments.files.wfdb.header import Header, Signal, is_header, read_header

_BITS = {16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12}  # by storage format
_PLAIN_TYPES = {16: "<i2", 32: "<i4", 61: ">i2", 80: "u1", 160: "<u2"}


def read_record(path: Path, options: ReadOptions) -> Recording:
    """Read the signals of a WFDB record.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    header = read_header(_header_path(path))
    notes: list[str] = []
    rate_hz = settle_rate(path, header.frame_rate_hz, options, notes)
    waveforms: dict[Signal, Waveform] = {}
    for file in dict.fromkeys(signal.file for signal in header.signals):
        group = [signal for signal in header.signals if signal.file == file]
        for signal, codes in zip(group, _codes(header, group, notes), strict=True):
            values = (codes - float(signal.baseline)) / signal.gain
            values[codes == -(2 ** (_BITS[signal.format] - 1))] = np.nan  # the format's "invalid"
            own_hz = checked_rate(path, rate_hz * signal.per_frame)
            waveforms[signal] = Waveform(values, own_hz, -signal.skew / rate_hz, signal.unit)
    names = [signal.name for signal in header.signals]
    roles = assign_roles(path, names, options, notes, [read_lead(name) for name in names])
    channels = [
        Channel(s.name, role, waveforms[s]) for s, role in zip(header.signals, roles, strict=True)
    ]
    streams = to_streams(path, channels, options, notes)
    return Recording("wfdb", tuple(streams), tuple(notes), header.started_at)


def _codes(
    header: Header, group: Sequence[Signal], notes: list[str]
) -> Iterator[NDArray[np.int32]]:
    """The codes of each signal in one file, where they alternate frame by frame."""
    file, form = group[0].file, group[0].format
    if form not in _BITS or any(signal.format != form for signal in group):
        raise InputError(
            f"{file}: WFDB storage format {form} is not supported, only "
            f"{', '.join(map(str, _BITS))}; convert it with PhysioNet's xform"
        )
    data = memoryview(read_bytes(file))[group[0].offset_bytes :]
    width = sum(signal.per_frame for signal in group)
    check_claim(file, max(header.frames, 1) * width * _BITS[form] // 8, len(data))
    check_size(file, len(data) * 8 // _BITS[form])
    codes = _unpack(data, form)
    frames = min(len(codes) // width, header.frames or len(codes))
    if not frames:
        raise InputError(f"{file}: holds no samples; copy it again")
    if frames < header.frames:
        notes.append(
            f"{file.name} is cut off (truncated) at {frames:,} of {header.frames:,} samples"
        )
    table, first = codes[: frames * width].reshape(frames, width), 0
    for signal in group:
        own = table[:, first : first + signal.per_frame].ravel()
        first += signal.per_frame
        if (
            signal.checksum
            and frames == header.frames
            and (int(own.sum()) - signal.checksum) % 2**16
        ):
            notes.append(f"{signal.name}: the samples do not add up to the header's checksum")
        yield own


def _unpack(data: memoryview, form: int) -> NDArray[np.int32]:
    bits = _BITS[form]
    if form in _PLAIN_TYPES:
        codes = np.frombuffer(data, _PLAIN_TYPES[form], len(data) * 8 // bits).astype(np.int32)
        return codes - 2 ** (bits - 1) if form in (80, 160) else codes
    padded = np.frombuffer(bytes(data) + bytes(-len(data) % 3), np.uint8)
    low, middle, high = padded.reshape(-1, 3).astype(np.int32).T
    if form == 24:
        codes = low | middle << 8 | high << 16
    else:  # two samples share their middle byte
        codes = np.column_stack([low | (middle & 0x0F) << 8, high | (middle & 0xF0) << 4]).ravel()
    spare = 32 - bits
    signed: NDArray[np.int32] = (codes << spare >> spare)[: len(data) * 8 // bits]
    return signed


def _header_path(path: Path) -> Path:
    return beside if (beside := path.with_suffix(".hea")).is_file() else path


def _matches(head: Head) -> bool:
    if head.path.suffix == ".hea" or (head.text and is_header(head.text)):
        return True
    header = _header_path(head.path)
    return header != head.path and any(s.file == head.path for s in read_header(header).signals)


def _companions(path: Path, _: ReadOptions) -> list[Path]:
    header = _header_path(path)
    return [header, *(signal.file for signal in read_header(header).signals)]


FORMAT = Format("wfdb", _matches, read_record, _companions)
