"""What the radar saw, beside the belt and the ECG."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dsp.signals import FloatArray, Span, Waveform
from rig.report.figure import Colour, Figure, Heatmap, Line, Section, Series
from rig.results.record import ScenarioRecord
from rig.results.series import rate_pairs, waveform

# Longer than these, single breaths and beats could not be told apart.
_BREATHING_S = 240.0
_HEART_S = 10.0


def draw(scenario: ScenarioRecord, series: Series) -> Iterator[Figure]:
    breathing = {"Radar": "radar_breathing", "Belt": "respiration"}
    for figure in _stacked(series, "Breathing", breathing, "breathing_rate", _BREATHING_S):
        yield replace(figure, width="full")
    heart = {"Radar": "radar_heart", "ECG": "ecg"}
    yield from _stacked(series, "Heartbeat", heart, "heart_rate", _HEART_S)
    if np.size(series.get("range_time.db", ())):
        unit = str(series.get("range_time.unit", "m"))
        layer = Heatmap(series["range_time.db"], series["range_time.extent"].tolist())
        yield Figure("Range-time map", "Time (s)", f"Range ({unit})", [layer])


def _stacked(
    series: Series, title: str, names: dict[str, str], rate_name: str, length_s: float
) -> Iterator[Figure]:
    found = {label: w for label, name in names.items() if (w := waveform(series, name))}
    if not found:
        return
    shown = next(iter(found.values())).span
    caption = "Each trace is scaled to its own size."
    if shown.duration_s > length_s:
        pairs = rate_pairs(series, rate_name)
        worst = pairs.worst() if pairs else None
        around = worst or shown
        start_s = (around.start_s + around.end_s - length_s) / 2
        start_s = max(shown.start_s, min(start_s, shown.end_s - length_s))
        shown = Span(start_s, start_s + length_s)
        caption += " The excerpt is where the rate was furthest off." if worst else ""
    lines = []
    for row, (label, whole) in enumerate(found.items()):
        part = whole.crop(shown)
        colour: Colour = "radar" if label == "Radar" else "reference"
        lines.append(Line(part.times_s, row - 0.9 * _centred(part), colour=colour))
    yield Figure(
        title,
        "Time (s)",
        "",
        lines,
        caption,
        x_range=(shown.start_s, shown.end_s),
        rows=list(found),
    )


def _centred(part: Waveform) -> FloatArray:
    """Values from -0.5 to 0.5."""
    finite = part.values[np.isfinite(part.values)]
    if not len(finite):
        return part.values
    return (part.values - float(finite.max() + finite.min()) / 2) / (float(np.ptp(finite)) or 1.0)


SECTION = Section("Waveforms", 20, draw)
