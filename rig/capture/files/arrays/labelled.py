"""MATLAB exports of AcqKnowledge and LabChart, which keep all channels in one array, `data`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from dsp.signals import FloatArray
from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions, checked_rate, choose_block
from instruments.files.labels import SECONDS_PER, read_label, unit_named
from instruments.files.series import Series
from radar_fw.files.arrays.variables import Variable

_ACQKNOWLEDGE = {"data", "labels", "units", "isi", "isi_units"}
_LABCHART = {"data", "titles", "datastart", "dataend", "samplerate"}


def labelled_series(
    path: Path, variables: Mapping[str, Variable], options: ReadOptions, notes: list[str]
) -> list[Series]:
    """The channels of such an export, by name; none if the file is not one.

    Args:
        path: The file.
        variables: Its arrays, with those of text.
        options: `block` picks one of LabChart's blocks.
        notes: Gains a note on blocks and channels that were not read.

    Raises:
        InputError: Its labels do not fit its data.
    """
    try:
        if variables.keys() >= _ACQKNOWLEDGE and variables["labels"].is_text:
            return _acqknowledge(path, variables)
        if variables.keys() >= _LABCHART and variables["titles"].is_text:
            return _labchart(path, variables, options, notes)
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"{path}: its labels do not fit its data; export it again") from error
    return []


def _acqknowledge(path: Path, variables: Mapping[str, Variable]) -> list[Series]:
    unit_s = SECONDS_PER[unit_named(_lines(variables["isi_units"])[0]) or ""]
    rate_hz = checked_rate(path, 1 / (float(variables["isi"].load().item()) * unit_s))
    channels = variables["data"].load().T
    if channels.ndim != 2 or not channels.size:
        raise ValueError("the data are no table of samples")
    described = zip(_lines(variables["labels"]), _lines(variables["units"]), channels, strict=True)
    return [_series(name, unit, values, rate_hz) for name, unit, values in described]


def _labchart(
    path: Path, variables: Mapping[str, Variable], options: ReadOptions, notes: list[str]
) -> list[Series]:
    """Each table has a row for a channel and a column for a block. Samples count from 1."""
    tables = {
        name: np.asarray(variables[name].load(), np.float64)
        for name in (*_LABCHART, "unittextmap", "scaleunits", "scaleoffset")
        if name in variables and name not in ("data", "titles")
    }
    with np.errstate(invalid="raise"):
        starts, ends = (tables[name].astype(np.int64) for name in ("datastart", "dataend"))
    block = choose_block(path, (ends - starts + 1).max(axis=0).tolist(), options, notes)
    data = variables["data"].load().ravel()
    if np.maximum(ends - starts + 1, 0)[starts > 0].sum() > len(data) or ends.max() > len(data):
        raise ValueError("the channels reach past the data")
    units = _lines(variables["unittext"]) if "unittext" in variables else []
    series = []
    for index, name in enumerate(_lines(variables["titles"])):
        own = {key: float(table[index, block]) for key, table in tables.items()}
        if not 1 <= starts[index, block] <= ends[index, block]:
            notes.append(f"{name} has no values in this block")
            continue
        values = data[starts[index, block] - 1 : ends[index, block]].astype(np.float64)
        values = (values + own.get("scaleoffset", 0)) * own.get("scaleunits", 1)  # if in 16 bits
        number = int(own.get("unittextmap", 0))
        unit = units[number - 1] if 0 < number <= len(units) else ""
        series.append(_series(name, unit, values, checked_rate(path, own["samplerate"])))
    return series


def _lines(text: Variable) -> list[str]:
    return ["".join(chr(int(code)) for code in row).strip(" \0") for row in text.load()]


def _series(name: str, unit: str, values: FloatArray, rate_hz: float) -> Series:
    label = read_label(name, unit)
    values = np.where(np.isfinite(values), values, np.nan).astype(np.float64)
    return Series(name, label.role, values, label.unit, rate_hz=rate_hz)
