"""Judges devices that measure nothing by a plan's limits, against its recorded references.

Each stand-in spoils one thing, and is taken to meet every limit about anything else.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dsp.agreement import STATISTICS, Pairs
from dsp.signals import FloatArray, Span
from instruments.base.errors import InputError
from rig.measure.metrics.cabin.child_presence import watched
from rig.measure.plan_checks.limits import with_floors
from rig.plan.decision import Decision, Limit, decide
from rig.plan.layout import SEATS_M
from rig.plan.overall import RATES, Overall
from rig.plan.scenario import Scenario
from rig.results.record import Pooling, ScenarioRecord
from rig.results.series import load_series, rate_pairs

LAG_S = 30.0
_CONSTANTS_TRIED = 200  # over the range of the references
_CORRECT_SHARE = 0.1  # as in `first_correct_s`
_PATTERN = "breathing_pattern.correct"
_TIMED_EVENTS = ("breath_hold.", "talking.", "movement.", "beat_interval.")
_FAMILIES = {"presence": "a person", "child_presence": "a child", "occupancy": "an occupant"}
_Estimate = Callable[[Pairs], FloatArray]  # a stand-in's rates, from a scenario's reference


@dataclass(frozen=True)
class _Check:
    """One limit, with the reference windows that it was judged on."""

    metric: str
    limit: Limit
    scenario: Scenario
    span: Span
    decision: Decision
    recordings: tuple[Pairs, ...] = ()  # one, or those that `overall` pools
    pooled: bool = False

    @property
    def rate(self) -> str | None:
        return next((rate for rate in RATES if f"{rate}." in self.metric), None)

    @property
    def last(self) -> str:
        return self.metric.rpartition(".")[2]

    def allows(self, value: float | None) -> bool:
        return value is not None and self.limit.margin(value, value) >= 0


def stand_in_warnings(
    records: Sequence[ScenarioRecord], poolings: Sequence[Pooling], run_dir: Path
) -> list[str]:
    """Name each stand-in device that would have passed the whole plan.

    Args:
        records: All of a plan's scenarios. Unless each was measured and valid, nothing is said.
        poolings: Its limits across scenarios.
        run_dir: The folder that holds their series.
    """
    if not all(record.series and record.verdict in ("pass", "fail") for record in records):
        return []
    try:
        checks = list(_checks(records, poolings, run_dir))
    except (InputError, ValueError):  # a damaged record is reported where it is read for itself
        return []
    found = [text for rate in RATES for text in _wrong_rates(rate, checks)]
    found += [*_late(checks), *_fixed_decisions(checks)]
    return [f"a stand-in device would have passed the whole plan: {text}" for text in found]


def _checks(
    records: Sequence[ScenarioRecord], poolings: Sequence[Pooling], run_dir: Path
) -> Iterator[_Check]:
    scenarios: dict[str, Scenario] = {}
    references: dict[tuple[str, str], tuple[Pairs, ...]] = {}
    for record in records:
        scenario = scenarios[record.id] = Scenario.model_validate(record.definition)
        series = load_series(run_dir, record)
        for prefix in (*RATES, *(f"{seat}.{rate}" for seat in SEATS_M for rate in RATES)):
            if pairs := rate_pairs(series, prefix):
                references[record.id, prefix] = (pairs.referenced(),)
        parts = [(Span(0, scenario.duration_s), scenario.all_limits())]
        parts += [
            (Span(part.start_s, part.end_s or scenario.duration_s), part.limits)
            for part in scenario.segments
        ]
        for span, limits in parts:
            for name, limit in with_floors(limits).items():
                prefix = "breathing_rate" if name == _PATTERN else name.rpartition(".")[0]
                recordings = references.get((record.id, prefix), ())
                yield _Check(name, limit, scenario, span, scenario.decision, recordings)
    for pooling in poolings:
        overall = Overall.model_validate(pooling.overall)
        decision = overall.decision or Decision.model_validate(pooling.decision)
        ids = [each for each in pooling.scenarios if overall.covers(each) and each in scenarios]
        for name, limit in with_floors(overall.all_limits()).items() if ids else ():
            rate = name.partition(".")[0]
            recordings = tuple(pairs for each in ids for pairs in references.get((each, rate), ()))
            everything = Span(0, np.inf)
            yield _Check(name, limit, scenarios[ids[0]], everything, decision, recordings, True)


def _meets(check: _Check, estimate: _Estimate, delay_s: float | None = None) -> bool:
    """Tell whether a stand-in's rates meet one limit. Only one that follows has a `delay_s`."""
    if check.last == "first_reading_s":
        return check.allows(0.0)
    if check.last == "delay_s":
        return check.allows(delay_s)
    given = [replace(pairs, estimate=estimate(pairs)) for pairs in check.recordings]
    if not given:
        return False
    pairs = Pairs.pooled(list(enumerate(given))) if check.pooled else given[0]
    inside = (pairs.start_s >= check.span.start_s - 1e-6) & (pairs.end_s <= check.span.end_s + 1e-6)
    pairs = pairs.where(inside)
    if check.last == "first_correct_s":
        correct_s = pairs.start_s[np.abs(pairs.errors) <= _CORRECT_SHARE * pairs.reference]
        return check.allows(float(correct_s[0]) if len(correct_s) else None)
    statistic = STATISTICS[check.last]
    value = statistic.value(pairs)
    if value is None or not check.allows(value):
        return False
    interval = None
    if check.decision.rule == "guard_band":
        interval = statistic.interval(pairs, check.decision.reference_uncertainty_bpm(check.metric))
    return decide(value, interval, check.limit, check.decision).verdict == "pass"


def _wrong_rates(rate: str, checks: Sequence[_Check]) -> Iterator[str]:
    own = [check for check in checks if check.rate == rate]
    true_bpm = np.concatenate([[], *(p.reference for check in own for p in check.recordings)])
    if not len(true_bpm):
        return
    patterns = [c for c in checks if c.metric == _PATTERN and not c.allows(0)]

    def passes(estimate: _Estimate) -> bool:
        for index, check in enumerate(own):
            if not _meets(check, estimate):
                own.insert(0, own.pop(index))  # it will probably stop the next stand-in too
                return False
        return rate == "heart_rate" or all(_same_pattern(check, estimate) for check in patterns)

    def constant(bpm: float) -> _Estimate:
        return lambda pairs: np.full(len(pairs), bpm)

    name, middle_bpm = rate.replace("_", " "), float(np.median(true_bpm))
    grid_bpm = np.linspace(true_bpm.min(), true_bpm.max(), _CONSTANTS_TRIED)
    tried_bpm = np.unique(np.r_[grid_bpm, middle_bpm, true_bpm.mean()].round(2))
    for bpm in sorted(tried_bpm.tolist(), key=lambda each: abs(each - middle_bpm)):
        if passes(constant(bpm)):
            yield f"one with a constant {name} of {bpm:.4g} a minute. Add scenarios at other rates"
            break
    if passes(lambda pairs: pairs.reference / 2):
        yield f"one that reads half the {name}. Limit its error"
    if passes(lambda pairs: pairs.reference * 2):
        yield f"one that reads double the {name}. Limit its error"


def _same_pattern(check: _Check, estimate: _Estimate) -> bool:
    """Tell whether the stand-in's breathing is slow, usual or fast where the reference's is."""
    usual_bpm = [who.usual_bpm for who in check.scenario.everyone[:1]]
    return all(
        np.ptp(np.searchsorted(usual, [np.median(estimate(p)), np.median(p.reference)])) == 0
        for usual in usual_bpm
        for p in check.recordings
        if len(p)
    )


def _late(checks: Sequence[_Check]) -> Iterator[str]:
    def lagging(pairs: Pairs) -> FloatArray:
        if not len(pairs):
            return pairs.reference
        return np.asarray(np.interp(pairs.start_s - LAG_S, pairs.start_s, pairs.reference))

    def meets(check: _Check) -> bool:
        if check.rate:
            return _meets(check, lagging, LAG_S)
        if check.metric.startswith(_TIMED_EVENTS):
            return ".false_" in check.metric  # the other limits ask for an event at its time
        in_time = watched(check.scenario.events, check.span).duration_s > LAG_S
        if check.metric == "child_presence.detection_s":
            return in_time and check.allows(LAG_S)
        return check.metric != "child_presence.alarm" or in_time or check.allows(0)

    def needs_alarm(check: _Check) -> bool:
        alarm = check.metric == "child_presence.alarm" and not check.allows(0)
        return alarm or check.metric == "child_presence.detection_s"

    if any(check.rate or needs_alarm(check) for check in checks) and all(map(meets, checks)):
        yield f"one with a lag of {LAG_S:g} s. Add a changing rate (`recovery`), or limit a delay"


def _fixed_decisions(checks: Sequence[_Check]) -> Iterator[str]:
    # A device that finds nobody gives no vital signs either.
    needs_someone = any(check.rate for check in checks)
    for family, what in _FAMILIES.items():
        own = [check for check in checks if check.metric.startswith(f"{family}.")]
        for present in (True, False) if own else ():
            if not present and family != "child_presence" and needs_someone:
                continue
            values = (_fixed_values(check.scenario, present) for check in own)
            if all(
                check.last not in fixed or check.allows(fixed[check.last])
                for check, fixed in zip(own, values, strict=True)
            ):
                cure = "Add a scenario without one" if present else "Add a scenario with one"
                yield f"one that {'always' if present else 'never'} reports {what} present. {cure}"


def _fixed_values(scenario: Scenario, present: bool) -> Mapping[str, float | None]:
    """The metrics of a device that always, or never, finds someone, by the end of their names."""
    taken = len(scenario.everyone)
    right = taken if present else len(SEATS_M) - taken
    return {
        "detected": float(present),
        "alarm": float(present),
        "detected_pct": 100.0 * present,
        "alarm_pct": 100.0 * present,
        "detection_s": 0.0 if present else None,
        "coverage_pct": 100.0,
        "accuracy_pct": 100 * right / len(SEATS_M),
        "worst_seat_pct": 100.0 * (right == len(SEATS_M)),
        "missed_count": 0 if present else taken,
        "false_count": len(SEATS_M) - taken if present else 0,
    }
