"""Empty, baby or adult in each seat, against the occupants that the scenario lists."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dsp.cabin.occupancy import indicators
from dsp.signals import Readings, Span, StreamKind
from rig.measure.cabin import (
    UnsuitableRadar,
    asked_for,
    cloud_of,
    exact,
    radar_pose,
    seat_zones,
    unmeasured,
)
from rig.measure.classifiers.tasks.occupancy import (
    OCCUPIED,
    TASK,
    WINDOW_S,
    planned_labels,
    windows,
)
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value
from rig.plan.layout import SEATS_M

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_NEEDS: tuple[StreamKind, ...] = ("radar", "point_cloud")
_ACCURACY, _WORST = "occupancy.accuracy_pct", "occupancy.worst_seat_pct"
_MISSED, _FALSE = "occupancy.missed_count", "occupancy.false_count"
_GHOSTS, _COVERAGE = "occupancy.ghost_points_pct", "occupancy.coverage_pct"
_METRICS = (
    Metric(_ACCURACY, "%", "Share of seats named rightly, over all windows", _NEEDS),
    Metric(_WORST, "%", "The same for the seat that fares worst", _NEEDS),
    Metric(_MISSED, "", "Times that a taken seat was not seen to be taken", _NEEDS),
    Metric(_FALSE, "", "Times that an empty seat was read as taken", _NEEDS, _COVERAGE),
    Metric(_GHOSTS, "%", "Share of the points outside every taken seat's zone", _NEEDS, _COVERAGE),
    Metric(_COVERAGE, "%", "Share of the windows with enough frames for an answer", _NEEDS),
)
_NO_ANSWER = "no answer"
_MAX_POINTS_SHOWN = 1500


@dataclass(frozen=True)
class _Named:
    spans: list[Span]
    labels: NDArray[np.str_]  # (windows, seats)
    warnings: tuple[str, ...]


def _classify_seats(evidence: Evidence) -> _Named:
    from rig.measure.classifiers.model import classifier_for

    classifier, found = classifier_for(TASK, evidence), windows(evidence)
    silent = [_NO_ANSWER] * len(SEATS_M)
    labels = [silent if rows is None else classifier.predict(rows) for _, rows in found]
    return _Named([span for span, _ in found], np.array(labels), classifier.warnings(evidence))


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    if not asked_for(evidence, "occupancy.") or not any(map(evidence.recording.of_kind, _NEEDS)):
        return MetricResults()
    if evidence.replayed and evidence.scenario.occupants is None:
        return unmeasured(_METRICS, "a replay does not say who sat where; list its `occupants`")
    try:
        named = evidence.cached(_classify_seats)
    except UnsuitableRadar as error:
        return unmeasured(_METRICS, str(error))
    chosen = [i for i, w in enumerate(named.spans) if w.overlap_s(span) >= 0.99 * WINDOW_S]
    if not chosen:
        return unmeasured(_METRICS, f"no whole window of {WINDOW_S:g} s fits; lengthen it")

    found, planned = named.labels[chosen], np.array(planned_labels(evidence.scenario))
    taken, read_taken = planned != "empty", (found != "empty") & (found != _NO_ANSWER)
    right = (found == planned) | ((planned == OCCUPIED) & read_taken)
    worst = None if right.all() else named.spans[chosen[int(right.sum(axis=1).argmin())]]
    cloud = evidence.cached(cloud_of)
    cloud = Readings(np.empty(0), np.empty((0, 5))) if cloud is None else cloud.crop(span)
    values = {
        _ACCURACY: exact(100 * right.mean(), worst),
        _WORST: exact(100 * right.mean(axis=0).min(), worst),
        _MISSED: exact(np.sum(taken & ~read_taken), worst),
        _FALSE: exact(np.sum(~taken & read_taken), worst),
        _GHOSTS: _ghosts(evidence, cloud),
        _COVERAGE: exact(100 * np.mean(found != _NO_ANSWER)),
    }
    series = _cloud_series(evidence, cloud) | {
        "occupancy.seats": np.array(list(SEATS_M)),
        "occupancy.planned": planned,
        "occupancy.found": found,
        "occupancy.right": right,
        "occupancy.windows_s": np.array([(w.start_s, w.end_s) for w in named.spans])[chosen],
    }
    return MetricResults(values, series, warnings=named.warnings)


def _points_m(cloud: Readings) -> NDArray[np.float64]:
    return cloud.values[np.isfinite(cloud.values[:, :3]).all(axis=1), :3]


def _ghosts(evidence: Evidence, cloud: Readings) -> Value:
    points_m, zones = _points_m(cloud), seat_zones(evidence)
    ghost = np.ones(len(points_m), dtype=np.bool_)
    for occupant in evidence.scenario.everyone:
        ghost &= ~zones[occupant.seat].holds(points_m)
    return exact(100 * ghost.sum() / max(1, len(ghost)))


def _cloud_series(evidence: Evidence, cloud: Readings) -> dict[str, NDArray[Any]]:
    points_m = _points_m(cloud)
    shown_m = radar_pose(evidence).to_cabin(points_m[:: 1 + len(points_m) // _MAX_POINTS_SHOWN])
    by_seat = [indicators(cloud, zone) for zone in seat_zones(evidence).values()]
    return {
        "occupancy.points_m": shown_m.astype(np.float32),
        "occupancy.times_s": by_seat[0].times_s,
        "occupancy.indicators": np.array(
            [(seat.count, seat.snr_db, seat.variance_m2) for seat in by_seat], np.float32
        ),
    }


METRIC_GROUP = MetricGroup(_METRICS, _measure)
