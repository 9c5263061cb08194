"""The formats that hold values and times exactly: CSV, HDF5 and MDF."""

from __future__ import annotations

import csv
import re
from itertools import repeat
from pathlib import Path

import numpy as np

from dsp.frontend import as_radar_signal
from dsp.signals import Readings, Recording, Waveform
from instruments.base.reading import import_extra
from instruments.files.daq.mdf import KIND_COMMENT
from rig.capture.files.export.traces import distinct, traces
from rig.capture.files.opening import EMULATED

_BLOCK_ROWS = 2**16


def write_csv(recording: Recording, path: Path) -> None:
    """One row for each sample, since the signals do not share their times."""
    emulated = repeat(int(EMULATED in recording.warnings))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["signal", "time_s", "value", "unit", "emulated"])
        for trace in traces(recording):
            name, unit = repeat(as_plain_text(trace.name)), repeat(as_plain_text(trace.data.unit))
            rows = np.column_stack([np.round(trace.data.times_s, 9), trace.data.values])
            for first in range(0, len(rows), _BLOCK_ROWS):
                times_s, values = rows[first : first + _BLOCK_ROWS].T.tolist()
                cells = (value if value == value else None for value in values)
                writer.writerows(zip(name, times_s, cells, unit, emulated, strict=False))


def as_plain_text(text: str) -> str:
    """Text that no spreadsheet runs as a formula, whichever separator it splits the line by."""
    text = re.sub(r'[\s\x00-\x1f,;"]+', " ", text).strip()
    return re.sub(r"(?<!\S)(?=[-=+@＝＋－＠])", "'", text)


def write_hdf5(recording: Recording, path: Path) -> None:
    """One group for each stream. A radar's holds all its complex range profiles."""
    h5py = import_extra("h5py", "files", "HDF5")
    names = distinct([re.sub(r"[/\0]|^\.?$", "_", stream.name) for stream in recording.streams])
    with h5py.File(path, "w") as file:
        file.attrs.update(schema=1, emulated=int(EMULATED in recording.warnings))
        if recording.started_at:
            file.attrs["started_at"] = recording.started_at.isoformat()
        for name, stream in zip(names, recording.streams, strict=True):
            group, data = file.create_group(name), stream.data
            facts: dict[str, object] = {"kind": stream.kind, "seat": stream.seat}
            if isinstance(data, Waveform | Readings):
                group["time_s"], group["values"] = data.times_s, data.values
                facts["unit"] = data.unit.replace("\0", "")
                facts["rate_hz"] = data.rate_hz if isinstance(data, Waveform) else None
            else:
                radar = as_radar_signal(data)
                group["time_s"], group["iq"] = radar.times_s, radar.iq
                whole = np.ones(len(radar)) if radar.complete is None else radar.complete
                group["complete"] = whole.astype(np.uint8)
                facts |= {"rate_hz": radar.frame_rate_hz, "carrier_hz": radar.carrier_hz}
                facts |= {"bin_length_m": radar.bin_length_m, "first_bin_m": radar.first_bin_m}
            group.attrs.update({key: value for key, value in facts.items() if value is not None})


def write_mdf(recording: Recording, path: Path) -> None:
    """ASAM MDF 4.10, with one channel group for each trace."""
    asammdf = import_extra("asammdf", "mdf", "MDF")
    with asammdf.MDF(version="4.10") as file:
        file.header.description = EMULATED if EMULATED in recording.warnings else "vitalrig export"
        if recording.started_at:
            file.header.start_time = recording.started_at
        for trace in traces(recording):
            values, times_s = np.ascontiguousarray(trace.data.values), trace.data.times_s
            about = {"name": trace.name, "unit": trace.data.unit}
            file.append(
                [asammdf.Signal(values, times_s, comment=KIND_COMMENT + trace.kind, **about)]
            )
        file.save(path, overwrite=True)
