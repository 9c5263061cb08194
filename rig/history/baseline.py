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
    """`path` is a results folder, whose earlier runs give the scatter, or a single run."""
    now = {track: reading for track, reading in readings(record) if reading.watched}
    if (path / RESULTS).is_file():
        left = _against_one(now, read_run(path))
    else:
        with open_history(path) as history:
            left = _against_many(now, history.tracks(before=record.started_at))
    changes = tuple(as_change(track, now[track], level) for track, level in left.items() if level)
    return Baseline(source=path.resolve().name, compared=len(left), changes=changes)


def _against_one(
    now: Mapping[MetricKey, MetricReading], other: RunRecord
) -> dict[MetricKey, MetricLevel | None]:
    """One run has no scatter, so the two runs' own intervals must serve."""
    earlier = {(t.scenario, t.metric, t.segment): reading for t, reading in readings(other)}
    left = {}
    for track, reading in now.items():
        if before := earlier.get((track.scenario, track.metric, track.segment)):
            level = MetricLevel.of([before])
            left[track] = level if level.could_matter(reading) else None
    return left


def _against_many(
    now: Mapping[MetricKey, MetricReading], earlier: Mapping[MetricKey, Sequence[MetricReading]]
) -> dict[MetricKey, MetricLevel | None]:
    return {
        track: [*shifts(track.metric, [*earlier[track], reading], len(now))][-1]
        for track, reading in now.items()
        if len(earlier.get(track, ())) >= MIN_RUNS
    }


def as_change(track: MetricKey, reading: MetricReading, level: MetricLevel) -> Change:
    return Change(
        scenario=track.scenario,
        name=track.metric,
        segment=track.segment or None,
        unit=reading.unit,
        value=reading.value,
        usual=level.mean,
        scatter=level.scatter,
        runs=level.runs,
    )
