"""EDF, EDF+ and their 24-bit form BDF, continuous or not."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np

from dsp.signals import FloatArray, IntArray, Readings, Recording, Stream
from instruments.base.errors import InputError
from instruments.base.reading import (
    Format,
    Head,
    ReadOptions,
    check_claim,
    check_size,
    checked_rate,
    damaged_as_input_error,
)
from instruments.files.channels import Channel, assign_roles, to_streams
from instruments.files.labels import read_lead
from instruments.files.sampling import MAX_EMPTY_SLOTS, Grid

_BLOCK_BYTES = 256  # the header has one such block, and one more for each signal
_BDF_START = b"\xffBIOSEMI"
_START = re.compile(rb"0 {7}.{160}[\d ]{2}\D[\d ]{2}\D.{2}[\d ]{2}\D[\d ]{2}\D[\d ]{2} *\d", re.S)


@dataclass(frozen=True)
class _Layout:
    """Where the data records lie; checked before the library allocates anything by it."""

    header_bytes: int
    records: int
    samples: list[int]  # in one record, by signal
    labels: list[bytes]
    sample_bytes: int


def read_edf(path: Path, options: ReadOptions) -> Recording:
    """Read a file of the EDF family.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    notes: list[str] = []
    with damaged_as_input_error(path, "EDF"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a cut-off file is reported from the layout
        layout = _layout(path, notes)
        read = edfio.read_edf if layout.sample_bytes == 2 else edfio.read_bdf
        edf = read(path, header_encoding="latin-1")
        signals: Sequence[edfio.EdfSignal | edfio.BdfSignal] = edf.signals
        names = [signal.label for signal in signals]
        roles = assign_roles(path, names, options, notes, [read_lead(name) for name in names])
        places = None
        if edf.reserved.startswith(("EDF+D", "BDF+D")) and edf.signals:
            places = _onsets_s(path, layout)
        channels = []
        for signal, role in zip(signals, roles, strict=True):
            if signal.digital_min == signal.digital_max or (
                signal.physical_min == signal.physical_max
            ):
                notes.append(
                    f"{signal.label}: its header gives an empty digital or physical range, so its "
                    "samples have no scale, and the channel was left out; export it again"
                )
                continue
            rate_hz = checked_rate(path, signal.sampling_frequency)
            slots = (
                None
                if places is None
                else _slots(path, places, signal.samples_per_data_record, rate_hz)
            )
            values = np.array(signal.data, dtype=np.float64)
            waveform = Grid(rate_hz, slots=slots).waveform(values, signal.physical_dimension)
            channels.append(Channel(signal.label, role, waveform))
        onsets_s = np.sort([annotation.onset for annotation in edf.annotations])
        started_at = _start(edf)
    streams = to_streams(path, channels, options, notes)
    if len(onsets_s):
        streams.append(Stream("annotations", "other", Readings(onsets_s, np.ones(len(onsets_s)))))
    return Recording("edf", tuple(streams), tuple(notes), started_at)


def _layout(path: Path, notes: list[str]) -> _Layout:
    with path.open("rb") as file:
        general = file.read(_BLOCK_BYTES)
        claimed, count = int(general[236:244]), int(general[252:256])
        fields = file.read(_BLOCK_BYTES * max(count, 0))
    header_bytes, size = _BLOCK_BYTES * (count + 1), path.stat().st_size
    if count < 1 or header_bytes > size or header_bytes != int(general[184:192]):
        raise InputError(
            f"{path}: its header claims {count} signals, which do not fit; it is damaged"
        )
    samples = [int(fields[216 * count + 8 * i :][:8]) for i in range(count)]
    if min(samples) < 1:
        raise ValueError("a signal has no samples")
    sample_bytes = 3 if general.startswith(_BDF_START) else 2
    record_bytes = sample_bytes * sum(samples)
    check_claim(path, header_bytes + max(claimed, 1) * record_bytes, size)
    records = (size - header_bytes) // record_bytes
    if not records:
        raise InputError(f"{path}: has a header but no whole data record; export it again")
    check_size(path, records * sum(samples))
    if records < claimed or (size - header_bytes) % record_bytes:
        notes.append(f"the file is cut off (truncated) after {records:,} whole data records")
    if records > claimed >= 0:
        notes.append(
            f"the file is longer than its header states: it holds {records:,} data records, not "
            f"{claimed:,}, and all were read"
        )
    labels = [fields[16 * i :][:16].strip() for i in range(count)]
    return _Layout(header_bytes, records, samples, labels, sample_bytes)


def _onsets_s(path: Path, layout: _Layout) -> FloatArray:
    """When each record began, which is the first entry of its annotation signal."""
    index = [label[1:] for label in layout.labels].index(b"DF Annotations")
    shape = (layout.records, layout.sample_bytes * sum(layout.samples))
    records = np.memmap(path, np.uint8, "r", layout.header_bytes, shape)
    first = layout.sample_bytes * sum(layout.samples[:index])
    entries = np.array(records[:, first : first + 32])
    onsets_s: FloatArray = np.array(
        [float(re.split(b"[\x14\x15]", row.tobytes())[0]) for row in entries]
    )
    return onsets_s - float(onsets_s[0])


def _slots(path: Path, onsets_s: FloatArray, per_record: int, rate_hz: float) -> IntArray:
    firsts = np.rint(onsets_s * rate_hz)
    if not (np.diff(firsts) >= per_record - 1).all():
        raise InputError(f"{path}: time runs backwards between its data records; export it again")
    if firsts[-1] > MAX_EMPTY_SLOTS + 10 * per_record * len(firsts):
        raise InputError(f"{path}: its gaps are beyond the limit; export its parts one by one")
    return (firsts.astype(np.int64)[:, None] + np.arange(per_record)).ravel()


def _start(edf: edfio.Edf | edfio.Bdf) -> datetime | None:
    try:
        start = datetime.combine(edf.startdate, edf.starttime)
    except ValueError:  # withheld, or not a date
        return None
    return None if start.date().isoformat() == "1985-01-01" else start  # the format's "no date"


def _matches(head: Head) -> bool:
    return bool(_START.match(head.data)) or (
        head.data.startswith(b"0       ") and head.path.suffix.lower() == ".edf"
    )


FORMAT = Format("edf", _matches, read_edf)
BDF = Format("bdf", lambda head: head.data.startswith(_BDF_START), read_edf)
