"""What the plans stored in a run's record demand of it, and what a reanalysis has changed."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from instruments.base.errors import InputError
from rig.capture.manifest import read_manifest
from rig.measure.plans import parse_stored_plan, validate_scenario
from rig.model import updated
from rig.plan.scenario import Scenario
from rig.results.record import Pooling, RunRecord, SourceFile
from rig.run.inputs import inside
from rig.run.spec import PlanJobs, jobs_of_plan

# The other keys of a scenario say what was recorded, and no later plan can change that.
JUDGING_KEYS = (
    *("title", "requirement", "properties", "chain", "sensing", "windows"),
    *("limits", "limit_sets", "segments", "decision", "validity"),
)


@dataclass(frozen=True)
class StoredPlans:
    """A run's plans, expanded. Their paths are as written, and lead nowhere.

    Attributes:
        scenarios: By id, every scenario of the plans that the run was recorded to, with the
            judging keys that reanalyses gave it.
        poolings: The limits across scenarios that are in force.
        first_poolings: Those that the run was recorded to.
    """

    scenarios: Mapping[str, Scenario]
    poolings: tuple[Pooling, ...]
    first_poolings: tuple[Pooling, ...]


def read_stored_plans(record: RunRecord) -> StoredPlans:
    """Expand the plans whose text a record holds.

    Raises:
        InputError: This release refuses one of them.
    """
    prefixes = tuple(f"{file.title}/" for file in record.plans)
    # A reanalysis appends its plan, whereas plans that ran together put their names on the ids.
    together = len(record.plans) > 1 and (
        record.derived_from is None or any(s.id.startswith(prefixes) for s in record.scenarios)
    )
    superseded = () if together else record.plans[:-1]
    parts = [_expand(file, record.seed, together, file in superseded) for file in record.plans]
    first, later = (parts, []) if together else (parts[:1], parts[1:])
    scenarios = {job.id: job.scenario for part in first for job in part.jobs}
    for job in (job for part in later for job in part.jobs):
        scenarios[job.id] = with_judging_keys(scenarios.get(job.id, job.scenario), job.scenario)
    first_poolings = tuple(pooling for part in first for pooling in part.poolings)
    return StoredPlans(scenarios, later[-1].poolings if later else first_poolings, first_poolings)


def _expand(file: SourceFile, seed: int, among_others: bool, superseded: bool) -> PlanJobs:
    return jobs_of_plan(parse_stored_plan(file.name, file.text, superseded), seed, among_others)


def is_unaltered(file: SourceFile) -> bool:
    """Return whether a stored plan or bench still has the hash that is stored beside it."""
    return hashlib.sha256(file.text.encode()).hexdigest() == file.sha256


def with_judging_keys(scenario: Scenario, newer: Scenario) -> Scenario:
    """Copy a scenario with the limits, chain and other judging keys of `newer`."""
    return updated(scenario, **{key: getattr(newer, key) for key in JUDGING_KEYS})


def with_planned_duration(scenario: Scenario, planned: Scenario | None) -> Scenario:
    """Give a stored replay the duration that its plan asks for, in place of its file's length."""
    if planned is None or planned.replay is None:
        return scenario
    asked = "duration_s" in planned.model_fields_set
    given = scenario.model_fields_set - {"duration_s"} | ({"duration_s"} if asked else set())
    keys: dict[str, Any] = dict(scenario) | {"duration_s": planned.duration_s}
    return Scenario.model_construct(given, **keys)


def differences(old: Any, new: Any, place: str = "") -> Iterator[str]:
    """Describe each key at which two JSON values differ."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from differences(old.get(key), new.get(key), f"{place}.{key}".lstrip("."))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, (before, after) in enumerate(zip(old, new, strict=True)):
            yield from differences(before, after, f"{place}.{index}")
    elif old != new:
        yield f"{place} was {_text(old)}, and is {'dropped' if new is None else _text(new)}"


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{k}: {_text(v)}" for k, v in value.items() if v is not None) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if value is None:
        return "not set"
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def reanalysis_changes(run_dir: Path, record: RunRecord) -> tuple[str, ...]:
    """List how a reanalysis judges differently from the plan that its captures were recorded to."""
    if record.derived_from is None:
        return ()
    changes = []
    for scenario in record.scenarios:
        try:
            manifest = read_manifest(inside(run_dir, scenario.capture or ""))
            old, new = (_judging(each) for each in (manifest.scenario, scenario.definition))
        except (InputError, ValueError):  # it has no capture, and so no verdict
            continue
        changes += [f"{scenario.id}: {text}" for text in differences(old, new)]
    try:
        plans = read_stored_plans(record)
    except InputError as error:
        return (*changes, f"the first plan is no longer accepted: {error}")
    kept = {scenario.id for scenario in record.scenarios}
    changes += [f"{name}: left out" for name in plans.scenarios if name not in kept]
    old, new = (_overall(each) for each in (plans.first_poolings, plans.poolings))
    return (*changes, *differences(old, new))


def _judging(definition: Mapping[str, Any] | None) -> dict[str, Any]:
    return validate_scenario(definition).model_dump(mode="json", include=set(JUDGING_KEYS))


def _overall(poolings: tuple[Pooling, ...]) -> dict[str, Any]:
    """The `overall` sections with the scenarios and the rule that they came to apply."""
    return {
        "overall" + (f" {number}" if number > 1 else ""): each.overall
        | {"scenarios": list(each.scenarios), "decision": each.overall["decision"] or each.decision}
        for number, each in enumerate(poolings, 1)
    }
