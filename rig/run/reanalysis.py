"""The spec of a run that judges another run's captures again."""

from __future__ import annotations

import contextlib
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from instruments.base.errors import InputError
from rig.capture.manifest import MANIFEST
from rig.model import updated
from rig.plan.chain import Chain
from rig.plan.loader import Plan
from rig.plan.scenario import Scenario
from rig.results.record import ScenarioRecord
from rig.results.storage import RESULTS, read_run
from rig.run.definition import stored_scenario
from rig.run.inputs import inside
from rig.run.job import PLANNED, Job
from rig.run.rejudge import refuse_stored_code
from rig.run.spec import PlanJobs, RunOptions, RunSpec, jobs_of_plan, source_file
from rig.run.stored_plans import (
    StoredPlans,
    read_stored_plans,
    with_judging_keys,
    with_planned_duration,
)


def find_runs(paths: Sequence[Path]) -> list[Path]:
    """Each path is a run's folder, or an archive of them, of which the recorded runs count."""
    runs = []
    for path in paths:
        if (path / RESULTS).is_file():
            runs.append(path)
            continue
        folders = sorted(found.parent for found in path.glob(f"*/{RESULTS}"))
        if not folders:
            raise InputError(f"{path}: neither a run's folder nor a folder of runs")
        runs += [folder for folder in folders if read_run(folder).derived_from is None]
    return runs


def reanalysis_spec(
    source: Path,
    options: RunOptions,
    plan: Plan | None = None,
    chain: Chain | None = None,
    allow_code: bool = False,
) -> RunSpec:
    """Plan to judge a stored run again.

    Args:
        source: The stored run's folder.
        options: Of the new run.
        plan: Gives new limits, windows and chains to the scenarios that it names.
        chain: Replaces every scenario's chain.
        allow_code: Run a Python chain that the stored run names.

    Raises:
        InputError: The plan names a scenario that was not recorded, or stored code is refused.
    """
    run = read_run(source)
    stored = {record.id: record for record in run.scenarios}
    part = jobs_of_plan(plan, run.seed, among_others=False) if plan else None
    newer = {job.id: job.scenario for job in part.jobs} if part else {}
    if plan is not None and (absent := sorted(newer.keys() - stored.keys())):
        raise InputError(
            f"{plan.file.path}:{plan.lines[absent[0]]}: the run {source} did not record "
            f"`{absent[0]}`; remove it from the plan, or record it with `rig run`"
        )
    try:
        first = read_stored_plans(run)
    except InputError as error:
        if plan is None:
            raise InputError(f"{source}: its plan is now refused; give --plan. {error}") from None
        first = StoredPlans({}, (), ())
    jobs = tuple(
        _job(source, record, first.scenarios.get(record.id), newer.get(record.id), chain)
        for record in run.scenarios
        if plan is None or record.id in newer
    )
    for job in () if allow_code or plan or chain else jobs:
        refuse_stored_code(job.scenario)
    left_out = "scenarios that the new plan does not name" if len(jobs) < len(stored) else None
    listed = plan.requirements if plan else None
    return RunSpec(
        name=f"{run.run_id.split('-', 2)[-1].removesuffix('-reanalysis')}-reanalysis",
        options=options,
        seed=run.seed,
        plan_jobs=(PlanJobs(source / RESULTS, jobs, part.poolings if part else first.poolings),),
        plan_files=(*run.plans, source_file(plan.file)) if plan else run.plans,
        source=source,
        requirement_lists=(listed,) if listed else run.requirement_lists,
        properties=run.properties | (plan.header.properties if plan else {}),
        selection=run.selection or left_out,
    )


def _job(
    source: Path,
    record: ScenarioRecord,
    planned: Scenario | None,
    newer: Scenario | None,
    chain: Chain | None,
) -> Job:
    # A Python test that never came to run its scenario has left no definition.
    scenario = stored_scenario(source, record) if record.definition else Scenario(id=record.id)
    scenario = with_planned_duration(scenario, planned)
    if newer is not None:
        scenario = with_judging_keys(scenario, newer)
    if chain is not None:
        scenario = updated(scenario, chain=chain)
    if record.capture is not None:
        record = ScenarioRecord(
            **record.model_dump(include={"id", "attempts", "seed", "capture", "python_failure"}),
            title=scenario.title,
            requirements=scenario.requirements,
            reasons=(PLANNED, *record.python_failure_reasons),
        )
    return Job(scenario=scenario, record=record, origin=str(source / RESULTS), recorded=True)


def bring_captures(source: Path, run_dir: Path, record: ScenarioRecord) -> None:
    """Hard links where the disk allows, so that the new run stands alone at no cost in space."""
    for name in filter(None, (record.capture, *(attempt.capture for attempt in record.attempts))):
        if (folder := inside(source, name)).is_dir():
            shutil.copytree(folder, inside(run_dir, name), copy_function=_link_or_copy)


def _link_or_copy(old: str, new: str) -> None:
    if Path(old).name != MANIFEST:
        with contextlib.suppress(OSError):
            os.link(old, new)
            return
    shutil.copyfile(old, new)
