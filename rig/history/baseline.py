"""Compares a run with earlier ones, to catch a change while it is still inside the limit."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from rig.history.index import open_history
from rig.history.readings import MetricKey, MetricReading, readings
from rig.history.shifts import MIN_RUNS, MetricLevel, shifts
from rig.report.wording import plan_name
from rig.results.record import Baseline, Change, RunRecord
from rig.results.storage import RESULTS, read_run


def compare_with_baseline(record: RunRecord, path: Path, planned: Collection[str] = ()) -> Baseline:
    """Find the watched values of a run that have changed from earlier runs.

    Args:
        record: The run's results.
        path: A results folder, whose earlier runs give the scatter, or a single run's folder.
        planned: The ids in the run's plan, including those that its selection left out.

    Returns:
        How many values were compared, those that changed, and the scenarios that vanished.

    Raises:
        InputError: `path` is neither a results folder nor a readable run.
    """
    now = {key: reading for key, reading in readings(record) if reading.watched}
    if (path / RESULTS).is_file():
        other = read_run(path)
        earlier = {key: [reading] for key, reading in readings(other)}
        shifted_from = _against_one(now, earlier)
        known = [scenario.id for scenario in other.scenarios]
    else:
        with open_history(path) as history:
            earlier = history.readings_by_key(before=record.started_at)
            known = history.recent_scenarios(plan_name(record), before=record.started_at)
        shifted_from = _against_many(now, earlier)
    present = {*planned, *(scenario.id for scenario in record.scenarios)}
    sources: dict[tuple[str, ...], set[str]] = {}
    for key in earlier:
        sources.setdefault(_name(key), set()).add(key.source)
    return Baseline(
        source=path.resolve().name,
        compared=len(shifted_from),
        changes=tuple(as_change(key, now[key], was) for key, was in shifted_from.items() if was),
        vanished=tuple(name for name in known if name not in present),
        other_source=sum(key.source not in sources.get(_name(key), {key.source}) for key in now),
    )


def _name(key: MetricKey) -> tuple[str, ...]:
    return key.scenario, key.metric, key.segment


def _against_one(
    now: Mapping[MetricKey, MetricReading], other: Mapping[MetricKey, Sequence[MetricReading]]
) -> dict[MetricKey, MetricLevel | None]:
    """Compare with one run by the two runs' own intervals, as one run has no scatter.

    Its plan and bench may be other ones, but not its source: twin, hardware or replay.
    """
    earlier = {(_name(key), key.source): each for key, each in other.items()}
    shifted_from = {}
    for key, reading in now.items():
        if before := earlier.get((_name(key), key.source)):
            level = MetricLevel.of(before)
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
