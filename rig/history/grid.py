"""The grid of scenarios by run that opens the history page."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from rig.history.index import ScenarioVerdict
from rig.results.record import Verdict

MAX_RUNS = 30
_WORST_FIRST = ("fail", "invalid", "not_run", "pass", None)


@dataclass(frozen=True)
class GridCell:
    verdict: Verdict
    link: str  # to the scenario in its run's report


@dataclass(frozen=True)
class Grid:
    """One plan's latest runs, newest first, and a row of cells for each scenario, worst first."""

    runs: list[ScenarioVerdict]  # one verdict of each, which names the run
    rows: dict[str, list[GridCell | None]]


def grids(verdicts: Iterable[ScenarioVerdict], results_dir: Path, page: Path) -> dict[str, Grid]:
    """Lay out a grid for each plan, the one whose latest run is worst first.

    Args:
        verdicts: Oldest first.
        results_dir: The folder that holds the runs.
        page: The history page, which the links count from.
    """
    plans: dict[str, dict[str, list[ScenarioVerdict]]] = {}
    for each in verdicts:
        plans.setdefault(each.plan, {}).setdefault(each.folder, []).append(each)
    try:
        relative = Path(os.path.relpath(results_dir.resolve(), page.resolve().parent))
        base = quote(os.fsencode(relative.as_posix()))
    except ValueError:  # on another drive
        base = results_dir.resolve().as_uri()
    latest = {plan: [*runs.values()][::-1][:MAX_RUNS] for plan, runs in plans.items()}

    def rank(plan: str) -> int:
        return min(_WORST_FIRST.index(each.verdict) for each in latest[plan][0])

    return {plan: _grid(latest[plan], base) for plan in sorted(latest, key=rank)}


def _grid(runs: list[list[ScenarioVerdict]], base: str) -> Grid:
    rows: dict[str, list[GridCell | None]] = {}
    for column, run in enumerate(runs):
        for each in run:
            report = f"{base}/{quote(os.fsencode(each.folder))}/report.html"
            cell = GridCell(each.verdict, f"{report}#scenario={quote(each.scenario, safe='')}")
            rows.setdefault(each.scenario, [None] * len(runs))[column] = cell

    def rank(scenario: str) -> list[int]:
        return [_WORST_FIRST.index(cell.verdict if cell else None) for cell in rows[scenario]]

    return Grid([run[0] for run in runs], {name: rows[name] for name in sorted(rows, key=rank)})
