"""Compares a run with earlier ones, to catch a change while it is still inside the limit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from rig.history.index import open_history
from rig.history.readings import MetricKey, MetricReading, readings
from rig.history.shifts import MIN_RUNS, MetricLevel, shifts
from rig.results.record import Baseline, Change, RunRecord
from rig.results.storage import RESULTS, read_run


def compare_with_baseline(record: RunRecord, path: Path) -> Baseline:
    """Find the watched values of a run that have changed from earlier runs.

    Args:
        record: The run's results.
        path: A results folder, whose earlier runs give the scatter, or a single run's folder.

    Returns:
        How many values were compared, and those that changed.

    Raises:
        InputError: `path` is neither a results folder nor a readable run.
    """
    now = {key: reading for key, reading in readings(record) if reading.watched}
    if (path / RESULTS).is_file():
        shifted_from = _against_one(now, read_run(path))
    else:
        with open_history(path) as history:
            shifted_from = _against_many(now, history.readings_by_key(before=record.started_at))
    changes = tuple(as_change(key, now[key], level) for key, level in shifted_from.items() if level)
    return Baseline(source=path.resolve().name, compared=len(shifted_from), changes=changes)


def _against_one(
    now: Mapping[MetricKey, MetricReading], other: RunRecord
) -> dict[MetricKey, MetricLevel | None]:
    """Compare with one run by the two runs' own intervals, as one run has no scatter."""
    earlier = {(t.scenario, t.metric, t.segment): reading for t, reading in readings(other)}
    shifted_from = {}
    for key, reading in now.items():
        if before := earlier.get((key.scenario, key.metric, key.segment)):
            level = MetricLevel.of([before])
            shifted_from[key] = level if level.is_significant(reading) else None
    return shifted_from


def _against_many(
    now: Mapping[MetricKey, MetricReading], earlier: Mapping[MetricKey, Sequence[MetricReading]]
) -> dict[MetricKey, MetricLevel | None]:
    """Compare each value that has `MIN_RUNS` earlier readings with their level and scatter."""
    return {
        key: [*shifts(key.metric, [*earlier[key], reading], len(now))][-1]
        for key, reading in now.items()
        if len(earlier.get(key, ())) >= MIN_RUNS
    }


def as_change(key: MetricKey, reading: MetricReading, level: MetricLevel) -> Change:
    return Change(
        scenario=key.scenario,
        name=key.metric,
        segment=key.segment or None,
        unit=reading.unit,
        value=reading.value,
        usual=level.mean,
        scatter=level.scatter,
        runs=level.runs,
    )
