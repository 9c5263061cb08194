"""Time histories in the Universal File Format (data sets 58 and 58b), through pyuff."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dsp.signals import Recording
from instruments.base.errors import InputError
from instruments.base.reading import (
    Format,
    ReadOptions,
    check_claim,
    damaged_as_input_error,
    import_extra,
    read_bytes,
)
from instruments.files.daq.measured import measured, measured_streams
from instruments.files.labels import AXES, M_S2_PER
from instruments.files.series import Series

_START = re.compile(rb"\s* {4}-1 *\r?\n +\d{1,4}(b.*| *)\r?\n")
_FUNCTION, _TIME_RESPONSE, _UNKNOWN_FUNCTION = 58, 1, 0
_TIME, _ACCELERATION = 17, 12  # kinds of data on an axis
_REAL_TYPES = (2, 4)
_MAX_BYTES = 2**28  # the library holds each number several times over


def read_uff(path: Path, options: ReadOptions) -> Recording:
    """Read the time histories of a UFF file. A response's direction gives its axis and sign.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or holds only spectra or geometry.
    """
    pyuff = import_extra("pyuff", "files", path)
    data, notes, series = read_bytes(path, _MAX_BYTES), [], []
    if not data[-256:].rstrip(b" \r\n\0\x1a").endswith(b" -1"):
        notes.append("the file is cut off (truncated) inside its last data set, which was left out")
    with damaged_as_input_error(path, "UFF"):
        file = pyuff.UFF(str(path))
        types = list(file.get_set_types())
        for index in (i for i, kind in enumerate(types) if kind == _FUNCTION):
            function = file.read_sets(index)
            name = _name(function, index)
            is_timed = function["func_type"] == _TIME_RESPONSE or (
                function["func_type"] == _UNKNOWN_FUNCTION
                and function["abscissa_spec_data_type"] == _TIME
            )
            if not is_timed or function["ord_data_type"] not in _REAL_TYPES:
                notes.append(f"{name} is no time history, and was left out")
                continue
            check_claim(path, function["num_pts"], len(data))
            if len(function["data"]) < function["num_pts"]:
                notes.append(
                    f"{name} is cut off (truncated) after {len(function['data']):,} values"
                )
            series.append(_series(name, function))
    if not series:
        raise InputError(
            f"{path}: holds no whole time history (data set 58), as when it has only spectra or "
            "geometry or is cut off; export the time data"
        )
    return Recording("uff", measured_streams(path, series, options, notes), tuple(notes))


def _name(function: dict[str, Any], index: int) -> str:
    texts = (str(function.get(key) or "").strip() for key in ("id1", "rsp_ent_name"))
    return next((text for text in texts if text.upper() not in ("", "NONE")), f"set {index + 1}")


def _series(name: str, function: dict[str, Any]) -> Series:
    unit = str(function.get("ordinate_axis_units_lab") or "")
    unit = "" if unit.strip().upper() == "NONE" else unit
    values = function["data"][: function["num_pts"]]
    if function["abscissa_spacing"]:
        rate_hz, start_s = 1 / function["abscissa_inc"], function["abscissa_min"]
        series = measured(name, unit, values, rate_hz=rate_hz, start_s=start_s)
    else:
        times_s = np.asarray(function["x"][: len(values)], np.float64)
        if not (np.diff(times_s) >= 0).all():
            raise ValueError(f"time runs backwards in {name}")
        series = measured(name, unit, values, times_s=times_s)
    if series.role == "time":  # as in "Time response"
        series = replace(series, role=None)
    direction = int(function.get("rsp_dir") or 0)
    is_motion = series.unit in M_S2_PER or function["ordinate_spec_data_type"] == _ACCELERATION
    if is_motion and 1 <= abs(direction) <= len(AXES):
        signed = series.values * np.sign(direction)
        return replace(series, role=AXES[abs(direction) - 1], values=signed)
    return series


FORMAT = Format("uff", lambda head: bool(_START.match(head.data)), read_uff)
