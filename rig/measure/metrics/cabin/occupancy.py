"""Empty, baby or adult in each seat, against the occupants that the scenario lists."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dsp.answers import NO_ANSWER, Answers
from dsp.cabin.occupancy import indicators
from dsp.signals import Readings, Span
from rig.measure.cabin import asked_for, cloud_of, exact, radar_pose, seat_zones, unmeasured
from rig.measure.classifiers.tasks.occupancy import WINDOW_S, planned_labels
from rig.measure.metric import Metric, MetricGroup, MetricResults, Value
from rig.measure.outputs import OCCUPIED
from rig.plan.layout import SEATS_M

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_ACCURACY, _WORST = "occupancy.accuracy_pct", "occupancy.worst_seat_pct"
_MISSED, _FALSE = "occupancy.missed_count", "occupancy.false_count"
_GHOSTS, _COVERAGE = "occupancy.ghost_points_pct", "occupancy.coverage_pct"
_METRICS = (
    Metric(_ACCURACY, "%", "Share of seats named rightly, over all the time"),
    Metric(_WORST, "%", "The same for the seat that fares worst"),
    Metric(_MISSED, "", "Windows in which a taken seat was not seen to be taken"),
    Metric(_FALSE, "", "Windows in which an empty seat was read as taken", coverage=_COVERAGE),
    Metric(_GHOSTS, "%", "Share of the points outside every taken seat's zone", coverage=_COVERAGE),
    Metric(_COVERAGE, "%", "Share of the time that has an answer"),
)
_ANYONE = (OCCUPIED, "baby", "child", "adult")
_RIGHT_FOR = {
    "empty": ("empty",),
    "infant": (OCCUPIED, "baby", "child"),
    "child": (OCCUPIED, "baby", "child"),
    "adult": (OCCUPIED, "adult"),
}
_MAX_POINTS_SHOWN = 1500


@dataclass(frozen=True)
class _SeatWindow:
    """One seat in one window."""

    label: str  # the wrong answer that held longest, or else the right one
    right_s: float
    answered_s: float
    missed: bool
    false: bool


def _score(answers: Answers, right_labels: Sequence[str], window: Span) -> _SeatWindow:
    held_s, taken = answers.held_s(window), "empty" not in right_labels
    near = held_s > 1e-6
    labels, held_s = answers.labels[near], held_s[near]
    seconds = {str(name): float(held_s[labels == name].sum()) for name in np.unique(labels)}
    seconds.pop(NO_ANSWER, None)
    wrong = {name: time_s for name, time_s in seconds.items() if name not in right_labels}
    shown, answered_s = wrong or seconds, sum(seconds.values())
    mostly_silent = answered_s < window.duration_s / 2
    return _SeatWindow(
        label=max(shown, key=shown.__getitem__) if shown and not mostly_silent else NO_ANSWER,
        right_s=answered_s - sum(wrong.values()),
        answered_s=answered_s,
        missed=taken and ("empty" in seconds or mostly_silent),
        false=not taken and bool(wrong),
    )


def _right_labels(evidence: Evidence, seat: str) -> Sequence[str]:
    kind = next((who.kind for who in evidence.scenario.everyone if who.seat == seat), "empty")
    if kind == "child" and evidence.scenario.chain.under_test == "builtin_chain":
        return _ANYONE  # its classes are baby and adult
    return _RIGHT_FOR.get(kind, _ANYONE)


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    if not asked_for(evidence, "occupancy."):
        return MetricResults()
    if evidence.replayed and evidence.scenario.occupants is None:
        return unmeasured(_METRICS, "a replay does not say who sat where; list its `occupants`")
    # The planned seats hold only once everyone has entered.
    entries_s = [e.at_s for e in evidence.scenario.events if e.action == "enter"]
    span = Span(max([span.start_s, *entries_s]), span.end_s)
    return MetricResults.merged([_by_seat(evidence, span), _cloud(evidence, span)])


def _by_seat(evidence: Evidence, span: Span) -> MetricResults:
    given = evidence.outputs.occupancy
    seats = [seat for seat in SEATS_M if seat in given]
    unanswered = [seat for seat in SEATS_M if seat not in given]
    taken = [who.seat for who in evidence.scenario.everyone if who.seat in unanswered]
    if taken or not seats:
        why = f"nothing is reported for {', '.join(taken) or 'any seat'}"
        return unmeasured(_METRICS, why, invalid=not evidence.scenario.chain.runs_code)
    dues = [answers.due_in(span) for seat in seats for answers in given[seat]]
    if None in dues:
        return unmeasured(_METRICS, f"no whole window of {WINDOW_S:g} s fits; lengthen it")
    due = max(filter(None, dues), key=lambda each: each.start_s)
    starts_s = np.arange(due.start_s, max(due.end_s - WINDOW_S / 2, due.start_s + 1e-6), WINDOW_S)
    windows = [Span(*pair) for pair in pairwise([*starts_s.tolist(), due.end_s])]
    # (windows, seats). A seat with both an occupancy and a class gets the worse of the two.
    scores = [
        [
            min(
                (_score(answers, _right_labels(evidence, seat), window) for answers in given[seat]),
                key=lambda score: (not (score.missed or score.false), score.right_s),
            )
            for seat in seats
        ]
        for window in windows
    ]

    def table(field: str) -> NDArray[Any]:
        return np.array([[getattr(score, field) for score in row] for row in scores])

    def share(time_s: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(np.round(100 * time_s.sum(axis=0) / due.duration_s, 6))

    right = np.isclose(table("right_s"), table("answered_s")) & (table("label") != NO_ANSWER)
    worst = None if right.all() else windows[int(right.sum(axis=1).argmin())]
    values = {
        _ACCURACY: exact(share(table("right_s")).mean(), worst),
        _WORST: exact(share(table("right_s")).min(), worst),
        _MISSED: exact(table("missed").sum(), worst),
        _FALSE: exact(table("false").sum(), worst),
        _COVERAGE: exact(share(table("answered_s")).min()),
    }
    planned = dict(zip(SEATS_M, planned_labels(evidence.scenario), strict=True))
    series = {
        "occupancy.seats": np.array(seats),
        "occupancy.planned": np.array([planned[seat] for seat in seats]),
        "occupancy.found": table("label"),
        "occupancy.right": right,
        "occupancy.windows_s": np.array([(w.start_s, w.end_s) for w in windows]),
    }
    warning = f"occupancy: not reported, and so not judged, for {', '.join(unanswered)}"
    return MetricResults(values, series, warnings=(warning,) if unanswered else ())


def _cloud(evidence: Evidence, span: Span) -> MetricResults:
    if {"point_cloud", "occupancy"} & set(evidence.outputs.missing) and not _has_own(evidence):
        return MetricResults()
    cloud = evidence.cached(cloud_of)
    cloud = Readings(np.empty(0), np.empty((0, 5))) if cloud is None else cloud.crop(span)
    return MetricResults({_GHOSTS: _ghosts(evidence, cloud)}, _cloud_series(evidence, cloud))


def _has_own(evidence: Evidence) -> bool:
    """Tell whether the thing under test is a device that sends its own cloud."""
    is_device = evidence.scenario.chain.under_test == "device"
    return is_device and "point_cloud" not in evidence.outputs.missing


def _points_m(cloud: Readings) -> NDArray[np.float64]:
    return cloud.values[np.isfinite(cloud.values[:, :3]).all(axis=1), :3]


def _ghosts(evidence: Evidence, cloud: Readings) -> Value:
    if not len(cloud):
        return Value(None, "the radar gave no point cloud")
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
