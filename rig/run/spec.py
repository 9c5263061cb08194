"""All that a run is to do, read from its plans and benches."""

from __future__ import annotations

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from instruments.base.errors import InputError
from rig.bench.model import Bench, find_bench
from rig.measure.plans import load_plan
from rig.model import updated
from rig.plan.loader import Plan
from rig.results.record import Pooling, RequirementList, SourceFile
from rig.run.job import Job, plan_job
from rig.run.resume import require_same_benches, unfinished_run
from rig.shipped import BENCHES, DEFAULT_BENCH
from rig.yaml_file import YamlFile, read_yaml


@dataclass(frozen=True)
class RunOptions:
    """What the command line says besides the plans."""

    benches: tuple[str, ...] = ()
    results: Path = Path("results")
    seed: int | None = None
    resume: bool = False
    baseline: Path | None = None
    workers: int = 1  # local ones, for work that one real bench does not bind
    gateways: tuple[str, ...] = ()  # remote workers that have no bench
    serial: str = ""  # of the unit under test
    operator: str = ""


@dataclass(frozen=True)
class PlanJobs:
    """The jobs of one plan."""

    path: Path
    jobs: tuple[Job, ...]
    poolings: tuple[Pooling, ...] = ()  # its limits across scenarios


@dataclass(frozen=True)
class RunSpec:
    """The jobs, benches and options of one run."""

    name: str
    options: RunOptions
    seed: int
    plan_jobs: tuple[PlanJobs, ...] = ()
    benches: tuple[Bench, ...] = ()
    plan_files: tuple[SourceFile, ...] = ()
    bench_files: tuple[SourceFile, ...] = ()
    resumed: Path | None = None  # the unfinished run that this one goes on with
    source: Path | None = None  # the run whose captures this one judges again
    selection: str | None = None  # what the source run had left out
    ask_for: tuple[str, ...] = ()  # the options that its plans require
    requirement_lists: tuple[RequirementList, ...] = ()
    properties: dict[str, str] = field(default_factory=dict)

    @property
    def jobs(self) -> list[Job]:
        return [job for part in self.plan_jobs for job in part.jobs]


def read_run_spec(plan_names: Sequence[str | Path], options: RunOptions) -> RunSpec:
    """Read plans and benches into the spec of a run.

    Args:
        plan_names: Paths or shipped names; none where Python tests will add the scenarios.
        options: The rest of the command line.

    Raises:
        InputError: A file is wrong, or the run to resume does not match.
    """
    plans = [load_plan(name) for name in plan_names]
    if len({plan.name for plan in plans}) < len(plans):
        raise InputError("two of the plans have the same `name`; rename one, or run them apart")
    twins = [] if options.benches else _twins_of(plans)
    paths = options.benches or [BENCHES / f"{name}.yaml" for name in twins]
    files = [read_yaml(find_bench(path)) for path in paths]
    plan_files = tuple(source_file(plan.file) for plan in plans)
    seed = _seed(plans, options)
    resumed = unfinished_run(options.results, plan_files) if options.resume else None
    if resumed is not None:
        seed = resumed[1].seed
    spec = RunSpec(
        name=plans[0].name if len(plans) == 1 else "plans" if plans else "python",
        options=options,
        seed=seed,
        plan_jobs=tuple(jobs_of_plan(plan, seed, len(plans) > 1, twins) for plan in plans),
        benches=tuple(file.validate(Bench, file.data) for file in files),
        plan_files=plan_files,
        bench_files=tuple(map(source_file, files)),
        ask_for=tuple(key for plan in plans for key in plan.header.ask_for),
        requirement_lists=tuple(plan.requirements for plan in plans if plan.requirements),
        properties={key: text for plan in plans for key, text in plan.header.properties.items()},
    )
    if resumed is None:
        return spec
    if any(job.needs_bench for job in spec.jobs):
        require_same_benches(resumed[0], resumed[1].benches, spec.bench_files)
    return replace(spec, resumed=resumed[0])


def source_file(file: YamlFile) -> SourceFile:
    digest = hashlib.sha256(file.text.encode()).hexdigest()
    title = str(file.data.get("name", ""))
    return SourceFile(name=file.path.name, text=file.text, sha256=digest, title=title)


def _twins_of(plans: Sequence[Plan]) -> list[str]:
    """Name the shipped benches that the plans ask for, in the order of their first use."""
    names = dict.fromkeys(plan.twin_of(each) for plan in plans for each in plan.scenarios)
    return list(names) or [DEFAULT_BENCH.stem]


def _seed(plans: Sequence[Plan], options: RunOptions) -> int:
    if options.seed is not None:
        return options.seed
    seed = plans[0].header.seed if plans else 0
    return secrets.randbits(32) if seed is None else seed


def jobs_of_plan(plan: Plan, seed: int, among_others: bool, twins: Sequence[str] = ()) -> PlanJobs:
    """Make a plan's jobs.

    Args:
        plan: The plan, expanded.
        seed: The run's seed.
        among_others: Puts the plan's name in front of their ids.
        twins: The run's benches, where the plans chose them. Each job is then tied to its own.
    """
    prefix = f"{plan.name}/" if among_others else ""
    jobs = tuple(
        plan_job(each, seed, f"{plan.file.path}:{plan.lines[each.id]}", plan.header.retries, prefix)
        for each in plan.scenarios
    )
    digest = source_file(plan.file).sha256
    jobs = tuple(updated(job, plan_sha256=digest) for job in jobs)
    if twins:
        jobs = tuple(updated(job, twin=twins.index(plan.twin_of(job.scenario))) for job in jobs)
    overall = plan.header.overall
    pooled = [job for job in jobs if overall and overall.covers(job.scenario.id)]
    if overall is None or not pooled:
        return PlanJobs(plan.file.path, jobs)
    pooling = Pooling(
        overall=updated(overall, scenarios=("*",)).model_dump(mode="json"),
        decision=pooled[0].scenario.decision.model_dump(mode="json"),
        scenarios=tuple(job.id for job in pooled),
    )
    return PlanJobs(plan.file.path, jobs, (pooling,))
