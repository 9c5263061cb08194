"""The micro-Doppler spectrogram, and the activity named in each window."""

from collections.abc import Iterator

from rig.report.figure import Figure, Heatmap, Section, Series, Spans
from rig.results.record import ScenarioRecord


def draw(scenario: ScenarioRecord, series: Series) -> Iterator[Figure]:
    if "activity.db" in series:
        layer = Heatmap(series["activity.db"], series["activity.extent"].tolist())
        caption = "The first windows. Positive speeds lead away from the radar."
        yield Figure("Micro-Doppler", "Time (s)", "Speed (m/s)", [layer], caption)
    if "activity.planned" in series:
        planned, found = str(series["activity.planned"]), series["activity.found"]
        names = list(dict.fromkeys([planned, *map(str, found)]))
        bars = [
            Spans(series["activity.windows_s"][found == name], "", "limit" if row else "good", row)
            for row, name in enumerate(names)
        ]
        rows = [name.replace("_", " ") for name in names]
        caption = f"The scenario's activity is: {rows[0]}."
        yield Figure("Activity named", "Time (s)", "", bars, caption, rows=rows)


SECTION = Section("Activity", 33, draw)
