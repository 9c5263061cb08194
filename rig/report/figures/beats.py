"""Each beat interval, by radar and by ECG."""

from collections.abc import Iterator

import numpy as np

from rig.report.figure import Figure, Line, Section, Series
from rig.results.record import ScenarioRecord


def draw(scenario: ScenarioRecord, series: Series) -> Iterator[Figure]:
    if "beat_interval.end_s" not in series:
        return
    times_s, estimate_ms = series["beat_interval.end_s"], series["beat_interval.estimate_ms"]
    yield Figure(
        "Beat intervals",
        "Time (s)",
        "Interval (ms)",
        [
            Line(times_s, series["beat_interval.reference_ms"], "ECG", "reference"),
            Line(times_s, estimate_ms, "Radar"),
        ],
        f"The radar has {np.isfinite(estimate_ms).sum()} of the ECG's {len(times_s)} intervals.",
        width="full",
    )


SECTION = Section("Rates", 12, draw)
