"""What the table did, against what it was asked to do."""

from collections.abc import Iterator

import numpy as np

from dsp.vibration.motion import AXES
from rig.report.figure import Band, Figure, Line, Section, Series
from rig.report.wording import number
from rig.results.record import ScenarioRecord

_DECADES = 6  # of density, below the top of the tolerance


def _trace(series: Series) -> Figure:
    times_s, axis = series["vibration.trace_time_s"], AXES[int(series["vibration.trace_axis"][0])]
    return Figure(
        f"Achieved against target, {axis}",
        "Time (s)",
        "Acceleration (m/s²)",
        [
            Line(times_s, series["vibration.trace_target"], "Target", "reference"),
            Line(times_s, series["vibration.trace_measured"], "Achieved"),
        ],
        caption="The seconds around the largest error, within the control band.",
    )


def _spectrum(series: Series, axis: int, error_pct: float) -> Figure:
    frequency_hz = series["vibration.frequency_hz"]
    target, measured, lowest, highest = (
        series[f"vibration.{name}_psd"][:, axis]
        for name in ("target", "measured", "lowest", "highest")
    )
    top = float(max(highest.max(), measured.max()))
    floor = max(float(measured.min()) / 10, top / 10**_DECADES)
    moved = np.isfinite(error_pct)
    return Figure(
        f"Spectrum, {AXES[axis]}",
        "Frequency (Hz)",
        "Density ((m/s²)²/Hz)",
        [
            Band(frequency_hz, np.maximum(lowest, floor), highest, "Tolerance"),
            Line(frequency_hz, np.where(target > floor, target, np.nan), "Target", "reference"),
            Line(frequency_hz, np.maximum(measured, floor), "Achieved"),
        ],
        caption=f"Rms error {number(error_pct)} % on this axis." if moved else "Not driven.",
        width="third",
        y_range=(floor, 2 * top),
        log_x=True,
        log_y=True,
    )


def draw(scenario: ScenarioRecord, series: Series) -> Iterator[Figure]:
    if "vibration.frequency_hz" in series:
        yield _trace(series)
        for axis, error_pct in enumerate(series["vibration.axis_error_pct"]):
            yield _spectrum(series, axis, float(error_pct))


SECTION = Section("Vibration", 41, draw)
