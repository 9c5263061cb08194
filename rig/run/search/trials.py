"""Runs a search's trials as the scenarios of one ordinary run."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

from instruments.base.errors import InputError
from rig.interrupts import Interrupts
from rig.model import suggestion, updated
from rig.report.search import write_search_page
from rig.results.search import SEARCH, Search, Searches, SearchTrial
from rig.results.storage import write_stored
from rig.run.job import Job, plan_job
from rig.run.preflight import place
from rig.run.run import Run
from rig.run.search.bisection import Bisection
from rig.run.search.levels import at_level, value_of
from rig.run.spec import RunSpec
from rig.station.progress import Progress


@dataclass(frozen=True)
class SearchRequest:
    """What to search.

    Attributes:
        key: The dotted plan key to vary.
        settings: A bisection with no verdicts yet, which each scenario gets a copy of.
        keyword: Only scenarios whose id holds this text.
    """

    key: str
    settings: Bisection
    keyword: str = ""


def run_search(
    spec: RunSpec, request: SearchRequest, interrupts: Interrupts, progress: Progress
) -> tuple[list[Search], Path]:
    """Search each chosen scenario of a plan in turn.

    Args:
        spec: The plan and the bench.
        request: The key and its range.
        interrupts: Through which a stop is asked for.
        progress: Shows the trials and reaches the operator.

    Returns:
        What was found, and the page that plots it, in the run's folder.

    Raises:
        InputError: The key or an end of the range is refused, and nothing ran.
    """
    planned = _chosen(spec, request.keyword)
    ends = request.settings.first, request.settings.last
    for job in planned:
        for level in ends:
            place(_trial(job, request.key, level, 0), spec.benches)
    first_trials = [_trial(job, request.key, ends[0], 0) for job in planned]
    run = Run(_as_search(spec, first_trials), interrupts, progress)
    try:
        run.begin(first_trials, f"a search along {request.key}", local=True)
        searches = [_search(run, job, request) for job in planned]
    finally:
        record = run.end()
    assert record is not None
    write_stored(run.journal.run_dir / SEARCH, Searches(searches=tuple(searches)))
    return searches, write_search_page(run.journal.run_dir, record, searches)


def _chosen(spec: RunSpec, keyword: str) -> list[Job]:
    exact = [job for job in spec.jobs if job.id == keyword]
    jobs = exact or [job for job in spec.jobs if keyword in job.id]
    if not jobs:
        cure = suggestion(keyword, (job.id for job in spec.jobs))
        raise InputError(f"-k {keyword!r} matches no scenario; {cure}")
    for job in jobs:
        if not job.scenario.limited_metrics():
            raise InputError(f"{job.origin}: scenario `{job.id}` has no limit that could be missed")
    return jobs


def _as_search(spec: RunSpec, jobs: list[Job]) -> RunSpec:
    """Name the run apart from its plan's, so that `--resume` and the history do not mix them."""
    name = f"{spec.name}-search"
    return replace(
        spec,
        name=name,
        plan_jobs=(replace(spec.plan_jobs[0], jobs=tuple(jobs), poolings=()),),
        plan_files=tuple(updated(file, title=name) for file in spec.plan_files),
    )


def _trial(planned: Job, key: str, level: float, repeat: int) -> Job:
    """Every level starts from the planned seed, so that only the key differs between them."""
    scenario = at_level(planned.scenario, key, level, repeat)
    if key != "seed":
        scenario = updated(scenario, seed=((planned.record.seed or 0) + repeat) % 2**32)
    return updated(plan_job(scenario, 0, planned.origin, planned.retries), twin=planned.twin)


def _search(run: Run, planned: Job, request: SearchRequest) -> Search:
    key, settings = request.key, request.settings
    bisection = replace(
        settings,
        verdicts={},
        whole_numbers=type(value_of(at_level(planned.scenario, key, settings.first), key)) is int,
        repeats=settings.repeats if planned.needs_bench else 0,  # files give the same again
    )
    trials: list[SearchTrial] = []
    obstacle, emulated = "", False
    while (level := bisection.next_level()) is not None:
        try:
            job = _trial(planned, key, level, len(bisection.verdicts.get(level, ())))
            if trials:
                run.add(job)
        except InputError as error:
            bisection.add(level, "not_run")
            obstacle = f"{level:g} was refused: {error}"
            break
        record = run.perform(job.id)
        bisection.add(level, record.verdict)
        trials.append(SearchTrial(level=level, verdict=record.verdict, scenario=record.id))
        obstacle = f"the trial at {level:g} is {record.verdict}: {'; '.join(record.reasons)}"
        emulated |= record.source == "twin"
    passes_at, fails_at = bisection.bracket
    return Search(
        scenario=planned.id,
        key=key,
        outcome=bisection.outcome,
        passes_at=passes_at,
        fails_at=fails_at,
        summary=_summary(bisection, key, obstacle),
        trials=tuple(trials),
        emulated=emulated,
    )


def _summary(bisection: Bisection, key: str, obstacle: str) -> str:
    ends = f"{key} = {bisection.first:g} and {bisection.last:g}"
    if bisection.outcome == "both_pass":
        return f"Both ends pass ({ends}). Nothing between them was tried; widen the range."
    if bisection.outcome == "both_fail":
        return f"Both ends fail ({ends}), so there is no threshold to find; widen the range."
    found = []
    for level, does, verdict in zip(
        bisection.bracket, ("passes", "fails"), ("pass", "fail"), strict=True
    ):
        if level is not None:
            verdicts = bisection.verdicts[level]
            share = f"{sum(each == verdict for each in verdicts)} of {len(verdicts)} trials"
            found.append(f"{does} at {level:g} ({share})")
    text = f"Along {key}, it {' and '.join(found)}." if found else ""
    if bisection.outcome == "stopped":
        return f"The search stopped, since {obstacle}. {text}".strip()
    if not bisection.is_narrow:
        return f"{text} The bracket is still wider than the tolerance; raise --max-trials."
    return text
