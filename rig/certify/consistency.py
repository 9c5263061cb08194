"""Checks a run's record against its stored plans and its manifests. No capture is decoded."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from instruments.base.errors import InputError
from rig.capture.manifest import MANIFEST, Manifest, check_hashes, read_manifest
from rig.measure.plans import validate_scenario
from rig.plan.decision import Decision
from rig.plan.overall import Overall
from rig.plan.replay import Replay
from rig.plan.scenario import Scenario
from rig.results.layout import CAPTURES
from rig.results.record import Pooling, RunRecord, ScenarioRecord
from rig.run.inputs import Inputs, map_paths
from rig.run.stored_plans import JUDGING_KEYS, StoredPlans, differences, is_unaltered


def contradictions(run_dir: Path, record: RunRecord, plans: StoredPlans | None) -> list[str]:
    """List where a record disagrees with the plans and captures that it rests on.

    Args:
        run_dir: The run's folder.
        record: Its results.
        plans: Its plans, expanded; None where this release refuses them.
    """
    files = (*record.plans, *record.benches)
    found = [f"{f.name}: its stored text has changed" for f in files if not is_unaltered(f)]
    found += [f"{name}: changed since the run began" for name in Inputs(run_dir).changed()]
    counts = Counter(scenario.id for scenario in record.scenarios)
    found += [f"{name}: is listed {count} times" for name, count in counts.items() if count > 1]
    if plans is not None:
        found += _against_plans(record, plans)
    return found + list(_against_manifests(run_dir, record))


def _against_plans(record: RunRecord, plans: StoredPlans) -> Iterator[str]:
    stored = {scenario.id: scenario for scenario in record.scenarios}
    for name, planned in plans.scenarios.items():
        if name in stored:
            changes = _against_planned(stored[name], planned, record.derived_from is not None)
            yield from (f"{name}: the stored plan contradicts it: {text}" for text in changes)
        elif record.selection is None:
            yield f"{name}: is in the stored plan, but not in the results"
    if record.finished and record.selection is None:
        demanded, judged = (list(map(_pooling, each)) for each in (plans.poolings, record.poolings))
        for text in differences(demanded, judged, "overall"):
            yield f"the stored plan contradicts the limits across scenarios: {text}"


def _against_planned(stored: ScenarioRecord, planned: Scenario, reanalysed: bool) -> Iterator[str]:
    if (defined := _scenario(stored.definition)) is None:
        yield "its definition is missing or damaged"
        return
    if stored.requirements != planned.requirements:
        yield "its requirements are other ones"
    ignored = {"chain"} if reanalysed else set()  # `--chain` replaces it; the change is listed
    if planned.replay is not None:
        ignored.add("duration_s")  # the definition has that of the file
    yield from differences(_without_paths(planned, ignored), _without_paths(defined, ignored))


def _against_manifests(run_dir: Path, record: RunRecord) -> Iterator[str]:
    owners = Counter(name for scenario in record.scenarios for name in _captures(scenario))
    yield from (f"{name}: is claimed {n} times" for name, n in owners.items() if n > 1)
    owner = {name: scenario for scenario in record.scenarios for name in _captures(scenario)}
    present = {p.parent.relative_to(run_dir).as_posix() for p in run_dir.glob(f"*/*/{MANIFEST}")}
    for scenario in record.scenarios:
        if scenario.verdict == "pass" and scenario.capture not in present:
            yield f"{scenario.id}: a pass with no capture behind it"
    for name in sorted(present):
        try:
            if name in owner:
                manifest = read_manifest(run_dir / name)
                check_hashes(run_dir / name, manifest)
                yield from (
                    f"{name}: {x}" for x in _against_manifest(record, owner[name], manifest)
                )
            elif name.startswith(f"{CAPTURES}/"):
                yield f"{name}: was recorded, but the results do not mention it"
        except InputError as error:
            yield str(error)


def _captures(scenario: ScenarioRecord) -> list[str]:
    return list(filter(None, (scenario.capture, *(each.capture for each in scenario.attempts))))


def _against_manifest(run: RunRecord, stored: ScenarioRecord, manifest: Manifest) -> Iterator[str]:
    if manifest.rules > run.rules:
        yield f"was recorded under rules {manifest.rules}, but the results claim rules {run.rules}"
    if manifest.plan_sha256 not in (None, *(plan.sha256 for plan in run.plans)):
        yield "was recorded to a plan that the results do not hold"
    if manifest.rules > 1 and stored.verdict == "pass" and stored.under_test is None:
        yield "is a pass that does not say what was under test"
    if manifest.seed not in (None, stored.seed):
        yield "was recorded with another seed"
    recorded, defined = _scenario(manifest.scenario), _scenario(stored.definition)
    if recorded is None or defined is None:
        return  # `recompute` says why
    ignored = set(JUDGING_KEYS if run.derived_from else ())
    if defined.replay is not None:
        ignored.add("duration_s")
    old, new = (each.model_dump(mode="json", exclude=ignored) for each in (recorded, defined))
    yield from (f"was recorded for another scenario: {text}" for text in differences(old, new))
    if defined.replay is not None and manifest.replay is not None:
        replays = (defined.replay, Replay.model_validate(manifest.replay))
        old, new = (_without_paths(each, set()) for each in replays)
        changes = differences(old, new, "replay")
        yield from (f"is not replayed as planned: {text}" for text in changes)


def _scenario(definition: dict[str, Any] | None) -> Scenario | None:
    try:
        return validate_scenario(definition)
    except ValidationError:
        return None


def _without_paths(model: BaseModel, ignored: set[str]) -> dict[str, Any]:
    """Dump a model with its paths made alike, as a run's copies lie in other folders."""
    return map_paths(model, lambda _: Path("a file")).model_dump(mode="json", exclude=ignored)


def _pooling(pooling: Pooling) -> dict[str, Any]:
    """Dump it as this release would, which fills in the keys that an earlier one lacked."""
    try:
        rule = Decision.model_validate(pooling.decision).model_dump(mode="json")
        overall = Overall.model_validate(pooling.overall).model_dump(mode="json")
    except ValidationError:
        return {"section": "damaged"}
    return overall | {"scenarios": list(pooling.scenarios), "default decision": rule}
