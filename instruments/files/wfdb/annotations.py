"""The beats in an annotation file such as `.atr`."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from dsp.signals import Readings, Recording, Stream
from instruments.base.errors import InputError
from instruments.base.reading import Format, Head, ReadOptions, read_bytes, settle_rate
from instruments.files.wfdb.header import read_header

_BEAT_CODES = frozenset((*range(1, 14), 25, 30, 34, 35, 38, 41))
_SKIP, _TEXT = 59, 63  # the codes between them set fields, and take no time
_MAX_BYTES = 2**24  # a month of beats
_RESOLUTION = re.compile(rb"## time resolution: (\d{1,9}\.?\d*)")


def read_annotations(path: Path, options: ReadOptions) -> Recording:
    """Read a WFDB annotation file.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    data = read_bytes(path, _MAX_BYTES)
    headers = [read_header(each) for each in _header(path, options)]
    own_hz = headers[0].frame_rate_hz if headers else None
    if match := _RESOLUTION.search(data[:256]):
        own_hz = float(match[1])
    notes: list[str] = []
    times_s = np.unique(_beat_samples(data, notes)) / settle_rate(path, own_hz, options, notes)
    if not len(times_s):
        raise InputError(f"{path}: holds no beat annotations; name the record's .hea or .atr file")
    stream = Stream("beats", "beats", Readings(times_s, np.ones(len(times_s))))
    started_at = headers[0].started_at if headers else None
    return Recording("wfdb-annotations", (stream,), tuple(notes), started_at)


def _beat_samples(data: bytes, notes: list[str]) -> list[int]:
    """Each word holds a code in 6 bits, and in 10 the samples since the annotation before."""
    words = np.frombuffer(data, "<u2", len(data) // 2).tolist()
    beats, sample, place = [], 0, 0
    while place < len(words) and words[place]:
        code, value = divmod(words[place], 1024)
        place += 1
        if code == _SKIP and place + 2 <= len(words):
            sample += ((words[place] << 16 | words[place + 1]) + 2**31) % 2**32 - 2**31
            place += 2
        elif code == _TEXT:
            place += (value + 1) // 2
        elif code < _SKIP:
            sample += value
            beats += [sample] if code in _BEAT_CODES else []
    if place >= len(words):
        notes.append("the file is cut off (truncated) before its end mark")
    return beats


def _header(path: Path, _: ReadOptions) -> list[Path]:
    return [each for each in [path.with_suffix(".hea")] if each.is_file()]


def _matches(head: Head) -> bool:
    """The format has no signature, so the usual endings stand in for one."""
    endings = (".atr", ".qrs", ".ecg", ".ann", ".wqrs", ".gqrs", ".sqrs")
    return head.text is None and head.path.suffix.lower() in endings


FORMAT = Format("wfdb-annotations", _matches, read_annotations, _header)
