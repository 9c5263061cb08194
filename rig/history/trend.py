"""`history.html`: each metric from run to run, by bench and firmware."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import cycle, groupby
from pathlib import Path

import numpy as np

from rig.atomic import write_atomically
from rig.history.baseline import as_change
from rig.history.grid import Grid
from rig.history.index import IndexedRun
from rig.history.readings import MetricKey, MetricReading
from rig.history.shifts import MetricLevel, shifts
from rig.report import figure
from rig.report.figure import Colour, Figure, Layer, Line, Points, Spans
from rig.report.pages import asset, templates
from rig.results.record import Change

_BENCH_COLOURS: tuple[Colour, ...] = ("radar", "good", "extra", "reference", "muted")
_VERDICT_COLOURS: dict[str, Colour] = {"pass": "good", "fail": "limit"}
_MAX_DOTTED_RUNS = 60
_MAX_LISTED_RUNS = 30


@dataclass(frozen=True)
class Trend:
    """One value's readings, each with the level that it shifted from, if it did."""

    key: MetricKey
    readings: Sequence[MetricReading]
    shifted_from: Sequence[MetricLevel | None]

    @property
    def bench(self) -> str:
        twin = " (emulated)" if self.key.source == "twin" else ""
        return (self.key.bench or self.key.source or "all benches") + twin

    @property
    def place(self) -> tuple[str, str, str]:
        return self.key.plan, self.key.scenario, self.key.bench

    def with_firmware(self, pattern: str) -> Trend:
        kept = [
            i for i, reading in enumerate(self.readings) if fnmatchcase(reading.firmware, pattern)
        ]
        return Trend(
            self.key, [self.readings[i] for i in kept], [self.shifted_from[i] for i in kept]
        )

    def by_firmware(self) -> list[tuple[str, MetricLevel]]:
        groups: dict[str, list[MetricReading]] = {}
        for reading in self.readings:
            groups.setdefault(reading.firmware, []).append(reading)
        return [(firmware, MetricLevel.of(group)) for firmware, group in groups.items()]


def find_trends(readings_by_key: Mapping[MetricKey, Sequence[MetricReading]]) -> list[Trend]:
    """Flag the shifts in each value's readings, by the same rule as `--baseline`."""
    compared = Counter(r.run_id for readings in readings_by_key.values() for r in readings)
    return [
        Trend(key, readings, [*shifts(key.metric, readings, compared[readings[-1].run_id])])
        for key, readings in readings_by_key.items()
    ]


def open_changes(trends: Iterable[Trend], runs: Iterable[IndexedRun]) -> list[tuple[Trend, Change]]:
    """What is flagged in the latest run of each plan."""
    latest = {run.plan: run.run_id for run in runs if not run.reanalysed}
    return [
        (trend, as_change(trend.key, trend.readings[-1], level))
        for trend in trends
        if (level := trend.shifted_from[-1]) and trend.readings[-1].run_id == latest[trend.key.plan]
    ]


def write_trend_page(
    path: Path,
    runs: Sequence[IndexedRun],
    trends: Sequence[Trend],
    problems: Sequence[str],
    vanished: Sequence[str] = (),
    grids: Mapping[str, Grid] | None = None,
) -> Path:
    """Write the page of trends.

    Args:
        path: The HTML file to write.
        runs: The runs, oldest first.
        trends: The values to plot.
        problems: Warnings about runs that could not be read.
        vanished: A sentence for each scenario that its plan no longer has.
        grids: Each plan's scenarios by run.

    Returns:
        The path of the page.

    Raises:
        OSError: The page cannot be written.
    """
    plans: dict[str, dict[str, dict[str, list[Trend]]]] = {}
    for trend in sorted(trends, key=_worst_first):
        key = trend.key
        title = f"{key.scenario} [{key.segment}]" if key.segment else key.scenario
        metric = plans.setdefault(key.plan, {}).setdefault(key.metric, {})
        metric.setdefault(title, []).append(trend)
    axes = {plan: [r for r in runs if r.plan == plan and not r.reanalysed] for plan in plans}
    template = templates().get_template("history.html")
    page = template.render(
        style=asset("base.css"),
        runs=runs,
        listed=runs[: -_MAX_LISTED_RUNS - 1 : -1],
        changes=open_changes(trends, runs),
        problems=problems,
        vanished=vanished,
        plans=plans,
        grids=grids or {},
        verdicts=lambda plan: _verdict_figure(axes[plan]),
        chart=lambda plan, title, group: _trend_figure(title, group, axes[plan]),
    )
    return write_atomically(path, page)


def _worst_first(trend: Trend) -> tuple[bool, bool, str, str]:
    """Sort a value that is now beyond its limit first, and then one that has changed."""
    last = trend.readings[-1]
    under = last.min is not None and last.value < last.min
    over = last.max is not None and last.value > last.max
    return not (under or over), trend.shifted_from[-1] is None, trend.key.metric, trend.key.bench


def _dates(runs: Sequence[IndexedRun], count: int) -> list[tuple[float, str]]:
    same_day = runs[0].started_at.date() == runs[-1].started_at.date()
    step = math.ceil(len(runs) / count)
    places = range(step // 2, len(runs), step)
    return [(i, f"{runs[i].started_at:{'%H:%M' if same_day else '%Y-%m-%d'}}") for i in places]


def _stretches(labels: Iterable[tuple[int, str]]) -> list[tuple[str, float, float]]:
    """Neighbouring runs that share a label: the label, and from where to where."""
    groups = ((label, [at for at, _ in group]) for label, group in groupby(labels, lambda p: p[1]))
    return [(label, places[0] - 0.5, places[-1] + 0.5) for label, places in groups]


def _verdict_figure(runs: Sequence[IndexedRun]) -> Figure:
    rows = ("pass", "fail", "invalid", "not_run")
    stretches = _stretches(enumerate(run.verdict for run in runs))
    layers = [
        Spans([s[1:] for s in stretches if s[0] == v], "", _VERDICT_COLOURS.get(v, "warning"), row)
        for row, v in enumerate(rows)
    ]
    return Figure(
        "Verdicts",
        "Run (UTC)",
        "",
        layers,
        width="full",
        x_range=(-0.5, len(runs) - 0.5),
        rows=[name.replace("_", " ") for name in rows],
        x_names=_dates(runs, 10),
    )


def _trend_figure(title: str, trends: Sequence[Trend], runs: Sequence[IndexedRun]) -> Figure:
    place = {run.run_id: index for index, run in enumerate(runs)}
    firmware = sorted((place[r.run_id], r.firmware) for r in trends[0].readings)
    stretches = _stretches(firmware)
    layers: list[Layer] = []
    if len(stretches) > 1:
        label = f"Shading turns with the firmware{' of ' + trends[0].bench if trends[1:] else ''}"
        layers.append(Spans([stretch[1:] for stretch in stretches[1::2]], label))
    for trend, colour in zip(trends, cycle(_BENCH_COLOURS)):
        x = np.array([place[reading.run_id] for reading in trend.readings])
        y = np.array([reading.value for reading in trend.readings])
        layers.append(Line(x, y, trend.bench, colour))
        if len(x) <= _MAX_DOTTED_RUNS:
            layers.append(Points(x, y, "", colour))
        if (flagged := np.array([level is not None for level in trend.shifted_from])).any():
            layers.append(Points(x[flagged], y[flagged], "Changed", "warning"))
    latest = max((trend.readings[-1] for trend in trends), key=lambda r: place[r.run_id])
    layers += [figure.Level(b, f"limit {b:g}") for b in (latest.min, latest.max) if b is not None]
    return Figure(
        title,
        "Run (UTC)",
        latest.unit,
        layers,
        x_range=(-0.5, len(runs) - 0.5),
        x_names=_dates(runs, 5),
    )
