"""`rig run` and `rig reanalyze`."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from instruments.base.errors import InputError
from rig.interrupts import Interrupts

if TYPE_CHECKING:
    from rig.results.record import Verdict
    from rig.run.spec import RunSpec

Benches = Annotated[
    list[str] | None,
    typer.Option(
        "--bench",
        metavar="FILE",
        help="A bench file. Left out, the twin (an emulated bench) is used. Repeatable.",
    ),
]
Keyword = Annotated[
    str,
    typer.Option("-k", metavar="EXPR", help="Only scenarios whose id or requirement matches."),
]
Results = Annotated[Path, typer.Option(metavar="DIR", help="Where the run's folder is made.")]
Baseline = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Flag changes from this run, or folder of runs.")
]
Seed = Annotated[int | None, typer.Option(min=0, max=2**32 - 1, help="Replaces the plan's seed.")]


def run(
    plan: Annotated[str, typer.Argument(help="A plan file, or a shipped name such as `smoke`.")],
    bench: Benches = None,
    results: Results = Path("results"),
    keyword: Keyword = "",
    stop_at_first: Annotated[
        bool, typer.Option("-x", help="Stop at the first scenario that does not pass.")
    ] = False,
    seed: Seed = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with the plan's last run, if it is unfinished.")
    ] = False,
    baseline: Baseline = None,
    workers: Annotated[int, typer.Option(min=1, max=64, help="Twins to run side by side.")] = 1,
    serial: Annotated[str, typer.Option(help="The serial number of the unit under test.")] = "",
    operator: Annotated[str, typer.Option(metavar="NAME", help="Who runs the test.")] = "",
) -> None:
    """Run a plan on a bench, and write its verdicts and report."""
    with (interrupts := Interrupts()).deferred():
        from rig.run.spec import RunOptions, read_run_spec

        options = RunOptions(
            tuple(bench or ()),
            results,
            seed,
            resume,
            baseline,
            workers,
            serial=serial,
            operator=operator,
        )
        _exit_with(
            [_run_and_summarise(read_run_spec([plan], options), interrupts, keyword, stop_at_first)]
        )


def reanalyze(
    runs: Annotated[list[Path], typer.Argument(help="Run folders, or folders that hold runs.")],
    plan: Annotated[
        str | None, typer.Option(metavar="FILE", help="Take chain and limits from this plan.")
    ] = None,
    chain: Annotated[str | None, typer.Option(metavar="NAME", help="Use this chain.")] = None,
    results: Results = Path("results"),
    keyword: Keyword = "",
    baseline: Baseline = None,
    workers: Annotated[int, typer.Option(min=0, max=64, help="Workers on this machine.")] = 1,
    gateway: Annotated[
        list[str] | None,
        typer.Option(metavar="SPEC", help="A remote worker: ssh=USER@HOST or socket=HOST:PORT."),
    ] = None,
    allow_code: Annotated[
        bool, typer.Option("--allow-code", help="Run a Python chain that the stored run names.")
    ] = False,
) -> None:
    """Judge stored captures again, with a new chain or limits, into a new run for each."""
    with (interrupts := Interrupts()).deferred():
        from rig.bench.gateway import check_gateway
        from rig.measure.plans import load_plan
        from rig.plan.chain import parse_chain
        from rig.run.reanalysis import find_runs, reanalysis_spec
        from rig.run.spec import RunOptions

        try:
            gateways = tuple(map(check_gateway, gateway or ()))
        except ValueError as error:
            raise InputError(f"--gateway: {error}") from None
        if not workers and not gateways:
            raise InputError("--workers 0 leaves nobody to do the work; add a --gateway")
        options = RunOptions((), results, baseline=baseline, workers=workers, gateways=gateways)
        changes = (load_plan(plan) if plan else None, parse_chain(chain) if chain else None)
        specs = [
            reanalysis_spec(folder, options, *changes, allow_code) for folder in find_runs(runs)
        ]
        _exit_with(
            [
                "not_run"
                if interrupts.requested()
                else _run_and_summarise(spec, interrupts, keyword)
                for spec in specs
            ]
        )


def _run_and_summarise(
    spec: RunSpec, interrupts: Interrupts, keyword: str, stop_at_first: bool = False
) -> Verdict:
    from rich.console import Console

    from rig.plugin.launch import launch
    from rig.terminal.live import LiveView
    from rig.terminal.summary import print_summary

    console = Console(highlight=False)
    record, run_dir = launch(spec, keyword, stop_at_first, interrupts, LiveView(console))
    with contextlib.suppress(OSError):  # the terminal is gone after a hang-up
        print_summary(console, record, run_dir)
    return record.verdict


def _exit_with(verdicts: list[Verdict]) -> None:
    from rig.results.record import EXIT_STATUS, worst

    raise typer.Exit(EXIT_STATUS[worst(verdicts)])


COMMANDS = {"run": run, "reanalyze": reanalyze}
