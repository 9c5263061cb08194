"""`rig search`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated

import typer

from instruments.base.errors import InputError
from rig.cli.plans.run import Results, Seed
from rig.interrupts import Interrupts


def search(
    plan: Annotated[str, typer.Argument(help="A plan file, or a shipped name.")],
    vary: Annotated[
        str, typer.Option(metavar="KEY", help="A numeric key, such as vibration.scale.")
    ],
    first: Annotated[float, typer.Option("--from", help="The level that is tried first.")],
    last: Annotated[float, typer.Option("--to", help="The other end of the range.")],
    bench: Annotated[
        str | None, typer.Option(metavar="FILE", help="A bench; the twin when left out.")
    ] = None,
    keyword: Annotated[
        str, typer.Option("-k", metavar="TEXT", help="Only scenarios whose id holds this text.")
    ] = "",
    tolerance_pct: Annotated[
        float, typer.Option(min=0.01, max=100, help="How narrow the bracket must be.")
    ] = 10,
    repeats: Annotated[
        int, typer.Option(min=0, max=100, help="Further trials at each end of the bracket.")
    ] = 1,
    max_trials: Annotated[
        int, typer.Option(min=2, max=1000, help="For each scenario, with the repeats.")
    ] = 8,
    results: Results = Path("results"),
    seed: Seed = None,
    as_json: Annotated[bool, typer.Option("--json", help="One object for each scenario.")] = False,
) -> None:
    """Find the level at which the radar stops meeting a scenario's limits."""
    if first == last or not (math.isfinite(first) and math.isfinite(last)):
        raise InputError("--from and --to must be two different numbers")
    with (interrupts := Interrupts()).deferred():
        from rich.console import Console

        from rig.run.search.bisection import Bisection
        from rig.run.search.trials import SearchRequest, run_search
        from rig.run.spec import RunOptions, read_run_spec
        from rig.terminal.search import SearchView

        spec = read_run_spec([plan], RunOptions((bench,) if bench else (), results, seed))
        settings = Bisection(first, last, tolerance_pct / 100, repeats, max_trials)
        view = SearchView(Console(highlight=False, stderr=as_json))
        view.max_trials = max_trials
        searches, page = run_search(spec, SearchRequest(vary, settings, keyword), interrupts, view)
    for each in searches:
        source = " (emulated bench, not hardware)" if each.emulated else ""
        text = f"{each.scenario}: {each.summary}{source}"
        typer.echo(each.model_dump_json(by_alias=True) if as_json else text)
    typer.echo(f"Plots: {page}", err=as_json)
    outcomes = {each.outcome for each in searches}
    if "both_fail" in outcomes:
        raise typer.Exit(1)
    if "stopped" in outcomes:
        raise typer.Exit(3)


COMMANDS = {"search": search}
