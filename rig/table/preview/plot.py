"""A profile's displacement, velocity, acceleration and spectrum as one picture."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from dsp.vibration.motion import AXES, derivative
from instruments.base.errors import InputError
from rig.table.stimulus import Stimulus

_SUFFIXES = (".png", ".svg", ".pdf")
_COLOURS = {"z": "#0b6bcb", "y": "#0b7a55", "x": "#d9822b"}  # the largest is drawn first
_SEGMENT_S = 8.0
_DECADES = 6  # of density


def save_plot(stimulus: Stimulus, path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: a plot's name must end in {', '.join(_SUFFIXES)}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _figure(stimulus).savefig(path, dpi=110)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error


def _figure(stimulus: Stimulus) -> Figure:
    target, vibration = stimulus.target, stimulus.vibration
    assert target is not None and vibration is not None
    acceleration = derivative(target, 2).values
    traces = {
        "Displacement (mm)": 1000 * target.values,
        "Velocity (m/s)": derivative(target, 1).values,
        "Acceleration (m/s²)": acceleration,
    }
    segment = min(len(target), round(_SEGMENT_S * target.rate_hz))
    frequency_hz, density = signal.welch(acceleration, target.rate_hz, nperseg=segment, axis=0)

    figure = Figure(figsize=(12, 6), layout="constrained")
    title = textwrap.fill(f"{stimulus.name}: {stimulus.summary}", 140)
    figure.suptitle(title, fontsize=11, parse_math=False)
    grid = figure.add_gridspec(3, 2, width_ratios=(2, 1))
    panels = [figure.add_subplot(grid[row, 0], ylabel=name) for row, name in enumerate(traces)]
    spectrum = figure.add_subplot(grid[:, 1], xlabel="Frequency (Hz)", ylabel="(m/s²)²/Hz")
    for axis, colour in _COLOURS.items():
        index = AXES.index(axis)
        if target.values[:, index].any():
            for panel, values in zip(panels, traces.values(), strict=True):
                panel.plot(target.times_s, values[:, index], color=colour, linewidth=0.6)
            spectrum.loglog(frequency_hz[1:], density[1:, index], color=colour, label=axis)
    for panel in panels:
        panel.set_xlim(0, stimulus.duration_s)
    panels[-1].set_xlabel("Time (s)")
    top = 3 * float(np.max(density))
    spectrum.axvspan(*vibration.band_hz, color="#eef1f4", zorder=0, label="control band")
    spectrum.set(xlim=(0.2, target.rate_hz / 2), ylim=(top / 10**_DECADES, top))
    spectrum.legend(loc="upper right")
    return figure
