"""The page of `rig search`: each limited metric against the level."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from rig.atomic import write_atomically
from rig.report import wording
from rig.report.figure import Colour, Figure, Layer, Level, Points, Spans
from rig.report.pages import asset, templates
from rig.results.record import Measurement, RunRecord, ScenarioRecord, Verdict
from rig.results.search import Search

_COLOURS: dict[Verdict, Colour] = {"pass": "good", "fail": "limit", "invalid": "warning"}
_LOG_FROM_RATIO = 10  # of the highest level to the lowest


def write_search_page(run_dir: Path, record: RunRecord, searches: Sequence[Search]) -> Path:
    """Write `search.html` beside the run's report, and return its path."""
    scenarios = {scenario.id: scenario for scenario in record.scenarios}
    template = templates().get_template("search.html")
    page = template.render(
        styles=asset("base.css"),
        record=record,
        scenarios=scenarios,
        searches=[(search, list(_figures(search, scenarios))) for search in searches],
    )
    return write_atomically(run_dir / "search.html", page)


def _figures(search: Search, scenarios: Mapping[str, ScenarioRecord]) -> Iterator[Figure]:
    by_metric: dict[str, list[tuple[float, Measurement]]] = {}
    for trial in search.trials:
        for each in scenarios[trial.scenario].measurements:
            if each.value is not None:
                by_metric.setdefault(wording.metric_text(each), []).append((trial.level, each))
    for name, measured in by_metric.items():
        layers: list[Layer] = []
        if search.passes_at is not None and search.fails_at is not None:
            layers.append(Spans([sorted((search.passes_at, search.fails_at))], "Threshold"))
        limits = {limit for _, m in measured for limit in (m.min, m.max) if limit is not None}
        layers += [Level(limit, "limit") for limit in sorted(limits)]
        for verdict, colour in _COLOURS.items():
            if chosen := [(level, m.value or 0.0) for level, m in measured if m.verdict == verdict]:
                levels, values = zip(*chosen, strict=True)
                layers.append(Points(levels, values, verdict.capitalize(), colour))
        lowest, highest = min(level for level, _ in measured), max(level for level, _ in measured)
        log_x = lowest > 0 and highest >= _LOG_FROM_RATIO * lowest
        yield Figure(name, search.key, measured[0][1].unit, layers, log_x=log_x)
