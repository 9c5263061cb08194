"""What was planned, what happened, and where the data is missing or poor."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from dsp.signals import FloatArray
from rig.report.figure import Colour, Figure, Section, Series, Spans
from rig.results.record import ScenarioRecord
from rig.results.series import RATE_TITLES, rate_pairs

_OBSERVED: dict[str, tuple[str, Colour]] = {
    "reference_pauses": ("Belt: breathing paused", "reference"),
    "breath_holds": ("Radar: breath-hold", "radar"),
    "movements": ("Radar: body movement", "radar"),
    "poor_ecg": ("Poor ECG", "warning"),
    "poor_belt": ("Poor belt signal", "warning"),
}


def draw(scenario: ScenarioRecord, series: Series) -> Iterator[Figure]:
    if not series:
        return
    rows: dict[str, tuple[ArrayLike, Colour]] = {
        name: (spans, "muted") for name, spans in _planned(scenario).items()
    }
    for key, (name, colour) in _OBSERVED.items():
        if len(series.get(f"spans.{key}", ())):
            rows[name] = (series[f"spans.{key}"], colour)
    for rate_name, title in RATE_TITLES.items():
        if pairs := rate_pairs(series, rate_name):
            windows = np.column_stack([pairs.start_s, pairs.end_s])
            rows[f"{title}: reference"] = (_cells(windows, pairs.reference), "reference")
            rows[f"{title}: radar"] = (_cells(windows, pairs.estimate), "radar")
    if rows:
        yield Figure(
            "Timeline",
            "Time (s)",
            "",
            [Spans(spans, "", colour, row) for row, (spans, colour) in enumerate(rows.values())],
            caption="A break in the bar of a rate is a window without one.",
            width="full",
            x_range=(0.0, scenario.duration_s) if scenario.duration_s else None,
            rows=[name if len(name) <= 40 else f"{name[:39]}…" for name in rows],
        )


def _planned(scenario: ScenarioRecord) -> dict[str, list[tuple[float, float]]]:
    planned = defaultdict(list)
    for event in scenario.definition.get("events") or ():
        name = f"Event: {event['action'].replace('_', ' ')}"
        planned[name].append((event["at_s"], event["at_s"] + event["duration_s"]))
    return planned


def _cells(windows: FloatArray, rates: FloatArray) -> FloatArray:
    """The windows that have a rate, narrowed so that overlapping ones do not hide a gap."""
    middles = windows.mean(axis=1)
    edges = np.r_[windows[0, 0], (middles[1:] + middles[:-1]) / 2, windows[-1, 1]]
    changes = np.flatnonzero(np.diff(np.r_[False, np.isfinite(rates), False]))
    return np.asarray(edges[changes]).reshape(-1, 2)


SECTION = Section("Data quality", 90, draw)
