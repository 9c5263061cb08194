"""Reads back the HDF5 files of `rig export`, which state what each stream is."""

from __future__ import annotations

import itertools
from datetime import datetime
from pathlib import Path
from typing import Any, get_args

import numpy as np

from dsp.signals import RadarSignal, Readings, Recording, Stream, StreamData, StreamKind, Waveform
from instruments.base.reading import EMULATED, Format, Head, ReadOptions, check_size, checked_rate
from radar_fw.files.arrays.hdf5 import is_hdf5, load_dataset, member, open_hdf5
from radar_fw.files.arrays.variables import MAX_VARIABLES


def _read(path: Path, _: ReadOptions) -> Recording:
    with open_hdf5(path) as file:
        groups = {name: member(path, file, name) for name in itertools.islice(file, MAX_VARIABLES)}
        arrays = (member(path, group, key) for group in groups.values() for key in ("iq", "values"))
        check_size(path, sum(array.size for array in arrays if array is not None))
        streams = []
        for name, group in groups.items():
            if (kind := group.attrs["kind"]) not in get_args(StreamKind):
                raise ValueError(f"{name} is of the unknown kind {kind!r}")
            streams.append(Stream(name, kind, _data(path, group), group.attrs.get("seat")))
        streams.sort(key=lambda stream: stream.kind != "radar")
        warnings = (EMULATED,) if file.attrs["emulated"] else ()
        start = file.attrs.get("started_at")
        started_at = datetime.fromisoformat(start) if start else None
    return Recording("vitalrig-hdf5", tuple(streams), warnings, started_at)


def _data(path: Path, group: Any) -> StreamData:
    def array(name: str) -> np.ndarray:
        return load_dataset(path, member(path, group, name))

    facts, times_s = group.attrs, array("time_s")
    if "rate_hz" not in facts:
        return Readings(times_s, array("values"), facts["unit"])
    rate_hz, start_s = checked_rate(path, facts["rate_hz"]), float(times_s[:1].sum())
    if "iq" not in group:
        return Waveform(array("values"), rate_hz, start_s, facts["unit"])
    complete = array("complete").astype(np.bool_)
    return RadarSignal(
        array("iq"),
        rate_hz,
        start_s,
        facts.get("carrier_hz"),
        facts.get("bin_length_m"),
        float(facts["first_bin_m"]),
        None if complete.all() else complete,
    )


def _matches(head: Head) -> bool:
    if not is_hdf5(head):
        return False
    with open_hdf5(head.path) as file:
        return "emulated" in file.attrs and bool(file.attrs.get("schema") == 1)


EXPORTED = Format("vitalrig-hdf5", _matches, _read)
