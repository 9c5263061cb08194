"""Decisions over time, what moved in the cabin, and the threshold at each range."""

from collections.abc import Iterator

import numpy as np

from rig.report.figure import Figure, Line, Points, Section, Series, Spans
from rig.results.record import ScenarioRecord

_DECISIONS = {"child_presence": "Child present", "presence": "Presence"}


def draw(scenario: ScenarioRecord, series: Series) -> Iterator[Figure]:
    yield from decisions(scenario, series)
    yield from _movers(scenario, series)


def decisions(scenario: ScenarioRecord, series: Series) -> Iterator[Figure]:
    """Draw the yes and no of the thing under test over time, with the events of the car."""
    events = scenario.definition.get("events") or ()
    happened = "".join(f" {e['action'].capitalize()} at {e['at_s']:g} s." for e in events)
    shown = [name for name in _DECISIONS if f"{name}.yes_s" in series]
    layers = []
    for row, name in enumerate(shown):
        layers.append(Spans(series[f"{name}.yes_s"], "Yes", "limit", row))
        layers.append(Spans(series[f"{name}.no_s"], "No", "muted", row))
    if layers := [layer for layer in layers if np.size(layer.spans)]:
        yield Figure(
            "Decisions over time",
            "Time (s)",
            "",
            layers,
            caption=f"A gap is time without an answer.{happened.replace('_', ' ')}",
            x_range=(0.0, scenario.duration_s) if scenario.duration_s else None,
            rows=[_DECISIONS[name] for name in shown],
        )


def _movers(scenario: ScenarioRecord, series: Series) -> Iterator[Figure]:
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
