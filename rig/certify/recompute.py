"""Derives a run's verdicts again from its plans and raw captures, and compares its record."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from instruments.base.errors import DeviceError, InputError
from rig.capture.manifest import read_manifest
from rig.capture.store import is_capture
from rig.certify import rules
from rig.certify.consistency import contradictions
from rig.measure.overall import judge_pooling
from rig.measure.plan_checks.stand_ins import stand_in_warnings
from rig.model import updated
from rig.plan.scenario import Scenario
from rig.report import wording
from rig.results.record import RULES, Measurement, RunRecord, ScenarioRecord, worst
from rig.results.series import load_series
from rig.run.definition import stored_scenario
from rig.run.inputs import inside
from rig.run.rejudge import Series, judge_capture, refuse_stored_code, save_series
from rig.run.stored_plans import StoredPlans, read_stored_plans, with_planned_duration


@dataclass(frozen=True)
class Discrepancy:
    """A difference between a record and what was derived again.

    Attributes:
        text: The difference, in words.
        decisive: False for a value that moved without changing its verdict.
        changed_rules: The rules that explain it, in a run that an earlier release judged.
        metric: The name and segment of the measurement that differs, if it is one.
    """

    text: str
    decisive: bool = True
    changed_rules: tuple[str, ...] = ()
    metric: tuple[str, str | None] | None = None

    def __str__(self) -> str:
        rule = f" (the rule that differs: {'; '.join(self.changed_rules)})"
        return self.text + (rule if self.changed_rules else "")


@dataclass
class Recomputation:
    """The differences from a record, and the warnings that judging it again gave."""

    discrepancies: list[Discrepancy] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # only those that the record lacks

    def add(self, found: Sequence[Discrepancy], changed_rules: Sequence[str] = ()) -> None:
        self.discrepancies += [replace(each, changed_rules=tuple(changed_rules)) for each in found]


def recompute(run_dir: Path, record: RunRecord, allow_code: bool = False) -> Recomputation:
    """Check a record against its plans, and judge its captures again. The folder is left as it is.

    Args:
        run_dir: The run's folder.
        record: The stored results to compare with.
        allow_code: Run a Python chain that the stored run names.

    Returns:
        Each difference from the record.

    Raises:
        InputError: The run names a Python chain and `allow_code` is off, or is of later rules.
    """
    if record.rules > RULES:
        raise InputError(f"{run_dir}: was judged by a later vitalrig; upgrade to recompute it")
    result, earlier = Recomputation(), record.rules < RULES
    plans = None
    try:
        plans = read_stored_plans(record)
    except InputError as error:
        result.add([Discrepancy(f"its plan is refused: {error}")], [rules.PLANS] * earlier)
    problems = contradictions(run_dir, record, plans)
    scenarios: dict[str, Scenario] = {}
    for stored in filter(_was_judged, record.scenarios):
        try:
            scenarios[stored.id] = _as_planned(run_dir, stored, plans)
        except InputError as error:
            result.add([Discrepancy(str(error))], [rules.PLANS] * (earlier and plans is None))
    for scenario in () if allow_code else scenarios.values():
        refuse_stored_code(scenario)
    if earlier and not problems:
        try:
            problems += rules.unsupported_claims(run_dir, record, scenarios)
        except InputError as error:
            problems.append(str(error))
    result.add([Discrepancy(text) for text in problems])
    if not problems:
        with TemporaryDirectory(prefix="vitalrig-") as scratch:
            _judge_again(run_dir, record, scenarios, Path(scratch), result)
    return result


def _was_judged(scenario: ScenarioRecord) -> bool:
    """Return whether a scenario was measured, and so has results to check."""
    return bool(scenario.capture and (scenario.series or scenario.verdict in ("pass", "fail")))


def _as_planned(run_dir: Path, stored: ScenarioRecord, plans: StoredPlans | None) -> Scenario:
    planned = plans.scenarios.get(stored.id) if plans else None
    return with_planned_duration(stored_scenario(run_dir, stored), planned)


def _judge_again(
    run_dir: Path,
    record: RunRecord,
    scenarios: dict[str, Scenario],
    scratch: Path,
    result: Recomputation,
) -> None:
    earlier = record.rules < RULES
    derived = {scenario.id: updated(scenario, series=None) for scenario in record.scenarios}
    for stored in (each for each in record.scenarios if each.id in scenarios):
        try:
            again, series = judge_capture(run_dir, stored, scenarios[stored.id])
        except (InputError, DeviceError) as error:
            result.add([Discrepancy(f"{stored.id}: {error}")], [rules.PLANS] * earlier)
            continue
        derived[stored.id] = again
        if stored.series is not None:
            save_series(inside(scratch, stored.series), series)
        both_series = (load_series(run_dir, stored), series) if earlier else None
        for each in _compare(stored, again):
            causes = (
                rules.changed_rules(stored, again, both_series, each.metric) if both_series else []
            )
            result.add([each], causes)
        if not earlier:
            result.add(list(_unlimited_values(run_dir, stored, again, series)))
        result.discrepancies += _provenance(stored, again, earlier)
        if not earlier and record.derived_from is None:
            result.add(list(_failed_attempts(run_dir, stored, scenarios[stored.id])))
        new = (warning for warning in again.warnings if warning not in stored.warnings)
        result.warnings += [f"{stored.id}: {warning}" for warning in new]

    judgements = [judge_pooling(pooling, derived, scratch) for pooling in record.poolings]
    across = [measurement for each in judgements for measurement in each.measurements]
    repeats = [warning for each in judgements for warning in each.warnings]
    warnings = list(repeats)
    if record.finished and record.selection is None:
        warnings += stand_in_warnings(list(derived.values()), record.poolings, scratch)
    result.warnings += [text for text in warnings if not any(text in w for w in record.warnings)]
    inherited = (name for each in result.discrepancies for name in each.changed_rules)
    causes = [rules.CONTENT] if repeats else list(dict.fromkeys(inherited)) or [rules.INTERVALS]
    result.add(list(_compare_values("overall", record.measurements, across)), causes * earlier)
    parts = [*(s.verdict for s in derived.values()), *(m.verdict for m in across if m.verdict)]
    if record.verdict in ("pass", "fail") and worst(parts) != record.verdict:
        decisive = (each for each in result.discrepancies if each.decisive)
        causes = list(dict.fromkeys(name for each in decisive for name in each.changed_rules))
        text = f"the run: recorded as {record.verdict}, but is {worst(parts)}"
        result.add([Discrepancy(text)], causes)


def _failed_attempts(
    run_dir: Path, stored: ScenarioRecord, scenario: Scenario
) -> Iterator[Discrepancy]:
    """Only an invalid attempt is ever repeated, so one that fails has been relabelled."""
    for name in filter(None, (attempt.capture for attempt in stored.attempts)):
        folder = inside(run_dir, name)
        if not is_capture(folder) or not read_manifest(folder).complete:
            continue
        try:
            attempt = updated(stored, capture=name, python_failure=None)
            if judge_capture(run_dir, attempt, scenario)[0].verdict == "fail":
                yield Discrepancy(f"{name}: is listed as an invalid attempt, but is a fail")
        except (InputError, DeviceError):
            continue


def _unlimited_values(
    run_dir: Path, stored: ScenarioRecord, derived: ScenarioRecord, series: Series
) -> Iterator[Discrepancy]:
    """Compare what the report and the figures show, but no verdict rests on."""
    values = {(m.name, m.segment): m.value for m in derived.observations}
    moved = [
        wording.metric_text(m)
        for m in stored.observations
        if not rules.same_value(m.value, values.get((m.name, m.segment), m.value))
    ]
    if moved:
        yield Discrepancy(f"{stored.id}: its capture gives another {', '.join(moved)}", False)
    try:
        drawn = load_series(run_dir, stored)
    except InputError as error:
        yield Discrepancy(str(error), False)
        return
    for name in sorted(drawn.keys() & series.keys()):
        if name.endswith("_bpm") and not rules.same_array(drawn[name], series[name]):
            yield Discrepancy(f"{stored.id}: its capture gives another series {name}", False)


def _provenance(
    stored: ScenarioRecord, derived: ScenarioRecord, earlier: bool
) -> Iterator[Discrepancy]:
    names = ["source", "devices", "started_at", "bench"]
    if not earlier and stored.under_test is not None:
        names.append("under_test")
    for name in names:
        if getattr(stored, name) == getattr(derived, name):
            continue
        text = f"{stored.id}: its `{name}` is not what its capture says"
        unmarked = earlier and stored.source == "replay" and name in ("source", "devices")
        yield Discrepancy(text, changed_rules=(rules.EMULATED,) if unmarked else ())


def _compare(stored: ScenarioRecord, derived: ScenarioRecord) -> Iterator[Discrepancy]:
    if stored.verdict != derived.verdict:
        reasons = f": {'; '.join(derived.reasons)}" if derived.reasons else ""
        text = f"{stored.id}: recorded as {stored.verdict}, but is {derived.verdict}{reasons}"
        yield Discrepancy(text)
    yield from _compare_values(stored.id, stored.measurements, derived.measurements)


def _compare_values(
    where: str, stored: Sequence[Measurement], derived: Sequence[Measurement]
) -> Iterator[Discrepancy]:
    def limits(measurements: Sequence[Measurement]) -> list[tuple[object, ...]]:
        return [(m.name, m.segment, m.min, m.max) for m in measurements]

    if limits(stored) != limits(derived):
        yield Discrepancy(f"{where}: the recorded limits are not those of its definition")
        return
    for old, new in zip(stored, derived, strict=True):
        name, metric = f"{where}: {wording.metric_text(old)}", (old.name, old.segment)
        if old.verdict != new.verdict or not rules.same_value(old.value, new.value):
            was, now = (f"{wording.value_text(m)} ({m.verdict})" for m in (old, new))
            text = f"{name} recorded as {was}, but is {now}"
            yield Discrepancy(text, old.verdict != new.verdict, metric=metric)
        elif not rules.same_interval(old, new):
            was, now = map(wording.interval_text, (old, new))
            yield Discrepancy(f"{name} has the interval {now}, not {was}", False, metric=metric)
