"""What moved in the cabin, what was taken for alive, and the threshold at each range."""

from collections.abc import Iterator

import numpy as np

from rig.report.figure import Figure, Line, Points, Section, Series
from rig.results.record import ScenarioRecord


def draw(scenario: ScenarioRecord, series: Series) -> Iterator[Figure]:
    if "child_presence.movers" not in series:
        return
    times_s, ranges_m, alive = series["child_presence.movers"].T
    bins_m, power, threshold = series["child_presence.profile"]
    ranged, alive = bool(np.isfinite(bins_m).all()), alive > 0
    ranges_m = np.nan_to_num(ranges_m)
    yield Figure(
        "What moved",
        "Time (s)",
        "Range (m)" if ranged else "Range is not known",
        [
            Points(times_s[alive], ranges_m[alive], "Alive", "limit"),
            Points(times_s[~alive], ranges_m[~alive], "Lifeless", "muted"),
        ],
        caption="One point for each thing above the threshold at each look.",
        x_range=(0.0, scenario.duration_s) if scenario.duration_s else None,
        y_range=(0.0, float(bins_m[-1]) if ranged else 1.0),
    )
    if ranged and len(bins_m) > 1:
        power_db, threshold_db = 10 * np.log10(np.maximum([power, threshold], 1e-30))
        yield Figure(
            "Slow motion by range",
            "Range (m)",
            "Power density (dB)",
            [
                Line(bins_m, power_db, "Motion"),
                Line(bins_m, threshold_db, "Threshold", "limit", True),
            ],
            caption=f"At {series['child_presence.look_s'][0]:.0f} s: "
            f"{'the first alarm' if alive.any() else 'the last look'}.",
        )


SECTION = Section("Child presence", 31, draw)
