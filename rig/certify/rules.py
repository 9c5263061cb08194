"""Runs that an earlier release judged: what can still be checked, and which rule has changed.

When a change of the rig can move a verdict or a value, raise `RULES` and name the change here.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from dsp.agreement import STATISTICS
from rig.plan.chain import Chain
from rig.plan.decision import Decision, Limit, decide
from rig.plan.overall import RATES, Overall
from rig.plan.scenario import Scenario
from rig.report import wording
from rig.results.record import Measurement, RunRecord, ScenarioRecord, worst
from rig.results.series import Series, load_series, rate_pairs

TOLERANCE = 1e-3  # other processors and numerical libraries round differently

# What rules 2 changed from rules 1.
PLANS = "a plan that cannot test what it names is refused"
EVIDENCE = "every planned second must be judged or excused, against a believable reference"
HEART_REFERENCE = "the heart reference has changed, and its ECG detector keeps ectopic beats"
CHAIN = "the built-in chain has changed"
UNDER_TEST = "every metric comes from the outputs of the one thing under test"
SINGLE_READINGS = "limits about single readings are judged on single readings"
FLOOR = "a coverage limit with no real minimum leaves the default floor in place"
INTERVALS = "overlapping windows and runs of dropouts add no certainty to an interval"
CONTENT = "a recording counts once, however often it is replayed"
EMULATED = "the emulated mark follows a recording from the twin into a replay"

_RATE_SERIES = tuple(
    f"{rate}.{name}"
    for rate in RATES
    for name in ("start_s", "end_s", "estimate_bpm", "reference_bpm", "poor")
)
_SINGLE_READING_METRICS = ("max_error_bpm", "within_ec13_pct")


def same_value(old: float | None, new: float | None) -> bool:
    """Return whether two values agree as closely as two computers can be expected to."""
    if old is None or new is None:
        return old is new
    return math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=TOLERANCE)


def same_interval(old: Measurement, new: Measurement) -> bool:
    return all(map(same_value, old.interval or [None], new.interval or [None]))


def changed_rules(
    old: ScenarioRecord,
    new: ScenarioRecord,
    series: tuple[Series, Series],
    metric: tuple[str, str | None] | None,
) -> list[str]:
    """Name the changed rules that explain a difference between two records of a scenario.

    Args:
        old: As an earlier release judged it.
        new: As this one does.
        series: The series of each, in that order.
        metric: The name and segment of the measurement that differs; None for the verdict.
    """
    if (new.verdict == "invalid") != (old.verdict == "invalid"):
        return [EVIDENCE]
    before = {(m.name, m.segment): m for m in old.measurements}
    chain = Chain.model_validate(old.definition.get("chain") or {})
    estimator = CHAIN if chain.needs_radar and chain.built_in else UNDER_TEST
    rules = []
    for now in new.measurements:
        was = before.get((now.name, now.segment))
        if was is None or (was.min, was.max) != (now.min, now.max):
            rules += [FLOOR] if metric is None else []
        elif metric == (now.name, now.segment) or (metric is None and was.verdict != now.verdict):
            rules += _measurement_rules(was, now, series, estimator)
    return list(dict.fromkeys(rules)) or [EVIDENCE]


def _measurement_rules(
    was: Measurement, now: Measurement, series: tuple[Series, Series], estimator: str
) -> list[str]:
    rate, _, statistic = now.name.partition(".")
    if rate not in RATES:
        return [estimator]
    reference = HEART_REFERENCE if rate == "heart_rate" else EVIDENCE
    moved = [
        rule
        for rule, name in ((reference, "reference_bpm"), (estimator, "estimate_bpm"))
        if not same_array(*(each.get(f"{rate}.{name}") for each in series))
    ]
    if same_value(was.value, now.value):
        return [INTERVALS] if now.unit == "%" or not moved else moved
    if estimator != CHAIN and statistic in _SINGLE_READING_METRICS:
        return [*moved, SINGLE_READINGS]
    return moved or [estimator]


def same_array(old: object, new: object) -> bool:
    first, second = np.asarray(old, dtype=np.float64), np.asarray(new, dtype=np.float64)
    return first.shape == second.shape and np.allclose(first, second, 0, TOLERANCE, equal_nan=True)


def unsupported_claims(
    run_dir: Path, record: RunRecord, scenarios: Mapping[str, Scenario]
) -> Iterator[str]:
    """Yield what no release would have written.

    Under any rules, each limit is listed, a rate's value follows from the stored windows, and a
    verdict follows from its value. So a record cannot be edited and then passed off as old.

    Args:
        run_dir: The run's folder.
        record: Results that claim earlier rules.
        scenarios: By id, the definitions of those that were judged.
    """
    for stored in (each for each in record.scenarios if each.id in scenarios):
        scenario = scenarios[stored.id]
        limits = {None: scenario.all_limits()} | {s.id: s.limits for s in scenario.segments}
        problems = list(_unmet(stored.measurements, limits, scenario.decision))
        problems += _off_their_windows(stored.measurements, load_series(run_dir, stored))
        parts = worst(m.verdict or "not_run" for m in stored.measurements)
        if stored.verdict == "pass" and parts != "pass":
            problems.append(f"recorded as pass, but its limits say {parts}")
        yield from (f"{stored.id}: {text}" for text in problems)
    if len(record.poolings) == 1:
        yield from (f"overall: {text}" for text in _unsupported_overall(run_dir, record))
    if record.verdict == "pass" and (verdict := wording.run_verdict(record)) != "pass":
        yield f"the run: recorded as pass, but its parts say {verdict}"


def _unsupported_overall(run_dir: Path, record: RunRecord) -> Iterator[str]:
    (pooling,) = record.poolings
    overall = Overall.model_validate(pooling.overall)
    decision = overall.decision or Decision.model_validate(pooling.decision)
    yield from _unmet(record.measurements, {None: overall.all_limits()}, decision)
    chosen = [s for s in record.scenarios if s.id in pooling.scenarios and s.verdict != "invalid"]
    stored = [load_series(run_dir, scenario) for scenario in chosen]
    joined = {
        name: np.concatenate([each[name] for each in stored if name in each])
        for name in {name for each in stored for name in each if name in _RATE_SERIES}
    }
    # Limits of agreement depend on who was measured, which the windows alone do not say.
    yield from _off_their_windows([m for m in record.measurements if "loa" not in m.name], joined)


def _unmet(
    measurements: Sequence[Measurement],
    by_segment: Mapping[str | None, Mapping[str, Limit]],
    decision: Decision,
) -> Iterator[str]:
    limits = {(name, s): limit for s, each in by_segment.items() for name, limit in each.items()}
    listed = {(m.name, m.segment): m for m in measurements}
    for key, limit in limits.items():
        if (m := listed.get(key)) is None or (m.min, m.max) != (limit.min, limit.max):
            yield f"the limit on {key[0]} is not recorded as planned"
    for key, m in listed.items():
        if m.verdict == "pass":
            limit = limits.get(key) or Limit.model_construct(min=m.min, max=m.max)
            rule = decision if key in limits else Decision()
            if m.value is None or decide(m.value, m.interval, limit, rule).verdict != "pass":
                yield f"{wording.metric_text(m)} is recorded as a pass, but misses its limit"


def _off_their_windows(measurements: Sequence[Measurement], series: Series) -> Iterator[str]:
    for m in measurements:
        rate, _, name = m.name.partition(".")
        if m.verdict == "pass" and m.segment is None and rate in RATES and name in STATISTICS:
            pairs = rate_pairs(series, rate)
            if not same_value(m.value, STATISTICS[name].value(pairs) if pairs else None):
                yield f"{m.name} recorded as {wording.value_text(m)}, unlike its stored windows"
