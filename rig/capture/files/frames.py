"""Turns arrays of radar frames into range profiles, with unusable frames marked as gaps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsp.frontend import uwb_baseband
from dsp.signals import RadarSignal, Recording, Stream
from instruments.base.errors import InputError
from instruments.base.reading import Format, Head, ReadOptions, option
from radar_fw.files.arrays.variables import FrameArray, FrameFile
from radar_fw.files.defects import describe_frames

_MAX_RF_BIN_M = 0.015  # coarser samples cannot carry a UWB pulse's carrier
_MIN_RF_SAMPLES = 16


def frame_format(
    name: str, matches: Callable[[Head], bool], read: Callable[[Path, ReadOptions], FrameFile]
) -> Format:
    def read_recording(path: Path, options: ReadOptions) -> Recording:
        file = read(path, options)
        notes = list(file.notes)
        streams = radar_streams(path, file, notes)
        return Recording(name, tuple(streams), tuple(dict.fromkeys(notes)), file.started_at)

    return Format(name, matches, read_recording)


def radar_streams(path: Path, file: FrameFile, notes: list[str]) -> list[Stream]:
    """A stream for each array of frames. `notes` gains what is wrong with the frames."""
    return [Stream(array.name, "radar", _profiles(path, array, notes)) for array in file.arrays]


def _profiles(path: Path, array: FrameArray, notes: list[str]) -> RadarSignal:
    is_rf = not np.iscomplexobj(array.values)
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.array(array.values, dtype=np.float32 if is_rf else np.complex64, order="C")
    flat = values.reshape(len(values), -1)
    lost = np.zeros(len(flat), dtype=np.bool_) if array.complete is None else ~array.complete
    broken, zeroed = np.asarray(~np.isfinite(flat).all(axis=1)), ~flat.any(axis=1) & ~lost
    notes += describe_frames(broken, array.frame_rate_hz, "hold NaN or infinite values")
    notes += describe_frames(zeroed, array.frame_rate_hz, "are zero-filled")
    lost = lost | broken | zeroed
    flat[lost] = 0
    if is_rf:
        signal = _mixed_down(path, replace(array, values=values))
    else:
        iq = np.asarray(values, np.complex64).reshape((*values.shape, 1, 1)[:3])
        signal = RadarSignal(iq, array.frame_rate_hz, 0.0, array.carrier_hz, array.bin_length_m)
    return replace(signal, first_bin_m=array.first_bin_m, complete=~lost if lost.any() else None)


def _mixed_down(path: Path, array: FrameArray) -> RadarSignal:
    shape = array.values.shape
    is_frames = len(shape) == 2 and _MIN_RF_SAMPLES <= shape[1] <= 2**13
    if not is_frames or array.bin_length_m is None or array.bin_length_m > _MAX_RF_BIN_M:
        raise InputError(
            f"{path}: the frames {shape} are real numbers, not complex range profiles. If each "
            f"holds all I and then all Q, give {option('baseband', 'true')}; if they are UWB "
            f"samples at RF, give their spacing, as in {option('bin_length_m', '0.00643')}. "
            "Magnitudes alone hold no phase, and cannot be analysed. If this is no radar, and "
            "each row is a packet of one signal's samples, save one sample to a row"
        )
    return uwb_baseband(
        array.values, array.frame_rate_hz, array.bin_length_m, carrier_hz=array.carrier_hz
    )
