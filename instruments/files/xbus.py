"""Bytes of an Xsens MTi, saved as they came from its port."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from dsp.signals import Recording
from instruments.base.errors import InputError
from instruments.base.reading import Format, Head, ReadOptions, checked_rate, read_bytes
from instruments.files.channels import Channel, to_streams
from instruments.files.labels import AXES
from instruments.files.sampling import Grid, fit_grid
from instruments.transports.streams import signed_steps
from instruments.xsens import xbus


def read_xbus(path: Path, options: ReadOptions) -> Recording:
    """Read a log of Xsens Xbus messages.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    messages = xbus.scan(read_bytes(path), final=True)[0]
    parsed = (xbus.parse_sample(m.payload) for m in messages if m.id == xbus.MessageId.DATA)
    samples = [sample for sample in parsed if sample.acceleration_m_s2]
    if not samples:
        raise InputError(f"{path}: holds Xbus messages, but none with acceleration (0x4020)")
    if all(sample.ticks is not None for sample in samples):
        steps = signed_steps(np.array([sample.ticks for sample in samples]), 2**32)
        if (steps < 0).any():
            raise InputError(
                f"{path}: time runs backwards after sample {np.argmax(steps < 0) + 1:,}, as when "
                "the sensor restarts; split the file there"
            )
        times_s = np.concatenate([[0], np.cumsum(steps)]) / xbus.TICKS_PER_S
        grid = fit_grid(path, times_s, options.rate_hz)
    else:
        grid = Grid(checked_rate(path, options.rate_hz))
    values = np.array([sample.acceleration_m_s2 for sample in samples])
    values[np.isinf(values)] = np.nan
    channels = [
        Channel(a, a, grid.waveform(v, "m/s²")) for a, v in zip(AXES, values.T, strict=True)
    ]
    notes = list(grid.notes)
    streams = to_streams(path, channels, options, notes)
    return Recording("xsens-xbus", tuple(streams), tuple(notes))


def _matches(head: Head) -> bool:
    start = head.data[:8192]
    return 2 * sum(len(m.payload) for m in xbus.scan(start, final=True)[0]) > len(start)


FORMAT = Format("xsens-xbus", _matches, read_xbus)
