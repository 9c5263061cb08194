"""What `rig check` prints: what a run would do."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import timedelta

from rich.console import Console
from rich.text import Text

from dsp.alignment.marker import LEAD_S
from rig.bench.model import Bench
from rig.measure.plan_checks.limits import limit_warnings, scenario_warnings
from rig.plan.chain import Chain
from rig.plan.overall import Overall
from rig.report import wording
from rig.run.job import Job
from rig.run.spec import RunSpec
from rig.station.attempt import capture_bytes
from rig.table.stimulus import plan_stimulus
from rig.terminal.summary import plain


def print_preview(console: Console, spec: RunSpec, jobs: Sequence[Job]) -> None:
    """Print what each job would do, and the run's total time and size."""
    recorded = [(job.scenario, spec.benches[job.benches[0]]) for job in jobs if job.benches]
    lines = [line for job in jobs for line in _describe(job, spec.benches)]
    for pooling in (pooling for plan in spec.plan_jobs for pooling in plan.poolings):
        warnings = limit_warnings(Overall.model_validate(pooling.overall).all_limits())
        lines += [plain(f"overall: warning: {warning}", "yellow") for warning in warnings]
    total = f"{spec.name} is valid: {wording.counted(len(jobs), 'scenario')}"
    if recorded:
        length_s = sum(scenario.duration_s + 2 * LEAD_S for scenario, _ in recorded)
        size_mb = sum(capture_bytes(*each) for each in recorded) / 1e6
        names = ", ".join(_bench_label(b) for b in spec.benches)
        total += (
            f", {timedelta(seconds=round(length_s))} of recording in real time and "
            f"{size_mb:,.0f} MB of captures, on {names}"
        )
    for line in (*lines, plain(total, "bold")):
        console.print(line, soft_wrap=True)


def _bench_label(bench: Bench) -> str:
    return f"`{bench.name}` (emulated)" if bench.emulated else f"`{bench.name}`"


def _describe(job: Job, benches: Sequence[Bench]) -> Iterator[Text]:
    scenario = job.scenario
    yield Text.assemble(plain(job.id, "bold"), "  ", plain(scenario.title))
    warnings: tuple[str, ...] = ()
    if scenario.replay is not None:
        yield plain(f"  replays {scenario.replay.radar_file}")
    else:
        stimulus = plan_stimulus(scenario, benches[job.benches[0]], job.record.seed or 0)
        who = ", ".join(f"{o.kind} ({o.seat})" for o in scenario.everyone) or "empty cabin"
        yield plain(f"  {scenario.duration_s:g} s; {who}; {stimulus.summary}")
        for occupant in scenario.everyone:
            if occupant.recording is not None:
                yield plain(f"  plays {occupant.recording.radar_file} ({occupant.seat})")
        warnings = stimulus.warnings
        if scenario.bench and any(benches[i].name != scenario.bench for i in job.benches):
            warnings += (
                f"it is written for the set-up of `{scenario.bench}`, which --bench replaces; "
                "leave it out with -k if your bench does not suit it",
            )
    if scenario.events:
        yield plain("  " + ", ".join(f"{e.action} at {e.at_s:g} s" for e in scenario.events))
    if scenario.firmware is not None:
        yield plain(f"  flashes {scenario.firmware.name}")
    if len(benches) > 1 and job.benches:
        yield plain(f"  runs on {' or '.join(benches[index].name for index in job.benches)}")
    if limited := sorted(scenario.limited_metrics()):
        chain = Chain(name="firmware") if job.record.under_test == "device" else scenario.chain
        yield plain(f"  judges {chain.in_words}; limits on {', '.join(limited)}", "dim")
        warnings += tuple(scenario_warnings(scenario))
    else:
        warnings += ("it has no limits, so it is recorded but cannot pass",)
    yield from (plain(f"  warning: {warning}", "yellow") for warning in warnings)
