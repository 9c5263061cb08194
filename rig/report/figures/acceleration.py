"""The motion that the IMU recorded."""

from collections.abc import Iterator

import numpy as np

from rig.report.figure import Colour, Figure, Line, Section, Series
from rig.report.wording import number
from rig.results.record import ScenarioRecord
from rig.results.series import waveform

_AXES: tuple[tuple[str, int, Colour], ...] = (
    ("z", 2, "radar"),
    ("y", 1, "good"),
    ("x", 0, "warning"),
)


def draw(scenario: ScenarioRecord, series: Series) -> Iterator[Figure]:
    motion = waveform(series, "acceleration")
    if motion is None or not np.isfinite(motion.values).any(axis=0).all():
        return
    values = motion.values - np.nanmean(motion.values, axis=0)
    rms = np.nanstd(values, axis=0)
    lines = [
        Line(motion.times_s, values[:, column], f"{name}: {number(rms[column])} m/s² rms", colour)
        for name, column, colour in _AXES
    ]
    yield Figure(
        "Acceleration",
        "Time (s)",
        "Acceleration (m/s²)",
        lines,
        caption="As the IMU recorded it, unweighted, with each axis's mean taken off.",
    )


SECTION = Section("Vibration", 40, draw)
