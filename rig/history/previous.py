"""Keeps each scenario's previous result with a run, so that its report needs no other folder."""

from __future__ import annotations

import io
import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from instruments.base.errors import InputError
from rig.atomic import write_atomically
from rig.history.index import open_history
from rig.report.wording import plan_name
from rig.results.layout import SERIES
from rig.results.record import PreviousResult, RunRecord, ScenarioRecord
from rig.results.series import RATE_TITLES, load_series
from rig.results.storage import RESULTS, read_run

logger = logging.getLogger(__name__)


def keep_previous(run_dir: Path, record: RunRecord, baseline: Path) -> Iterator[PreviousResult]:
    """Yield each scenario's latest earlier result, and copy its rates into the run's folder.

    Args:
        run_dir: The run's folder.
        record: The run's results.
        baseline: A results folder, or a single run's folder.

    Raises:
        InputError: `baseline` cannot be read.
        OSError: The run's folder cannot be written.
    """
    places = {scenario.id: place for place, scenario in enumerate(record.scenarios)}
    for folder, ids in _latest_folders(record, baseline).items():
        earlier = read_run(folder)
        for before in (each for each in earlier.scenarios if each.id in ids):
            place = places[before.id]
            if record.scenarios[place].source in (before.source, None):
                name = f"{SERIES}/previous/{place}.npz"
                yield PreviousResult(
                    scenario=before.id,
                    run_id=earlier.run_id,
                    verdict=before.verdict,
                    measurements=before.measurements,
                    series=name if _copy_rates(folder, before, run_dir / name) else None,
                )


def _latest_folders(record: RunRecord, baseline: Path) -> dict[Path, set[str]]:
    """Group the scenarios by the folder of the last run that had them, from the same source."""
    sources = {scenario.id: scenario.source for scenario in record.scenarios}
    if (baseline / RESULTS).is_file():
        return {baseline: set(sources)}
    with open_history(baseline) as history:
        latest = {
            each.scenario: each.folder
            for each in history.verdicts(before=record.started_at)
            if each.plan == plan_name(record) and each.verdict != "not_run"
            if each.scenario in sources and sources[each.scenario] in (each.source, None)
        }
    folders: dict[Path, set[str]] = {}
    for scenario, folder in latest.items():
        folders.setdefault(baseline / folder, set()).add(scenario)
    return folders


def _copy_rates(folder: Path, scenario: ScenarioRecord, target: Path) -> bool:
    try:
        series = load_series(folder, scenario)
    except InputError:
        logger.info("%s: its previous series cannot be read", scenario.id, exc_info=True)
        return False
    rates = {name: array for name, array in series.items() if name.split(".")[0] in RATE_TITLES}
    if rates:
        content = io.BytesIO()
        np.savez_compressed(content, allow_pickle=False, **rates)
        target.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(target, content.getvalue())
    return bool(rates)
