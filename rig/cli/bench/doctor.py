"""`rig doctor`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

_COLOURS = {"ok": "green", "warning": "yellow", "problem": "red"}


def doctor(
    bench: Annotated[
        str | None, typer.Option(metavar="FILE", help="A bench; the twin when left out.")
    ] = None,
    seconds: Annotated[int, typer.Option(min=5, max=600, help="How long to stream.")] = 10,
    results: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder whose disk is checked.")
    ] = Path("results"),
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Try each device of a bench, and say how to cure what is wrong. The table never moves."""
    from rig.bench.model import load_bench
    from rig.doctor.bench_check import BenchCheck
    from rig.station.station import Station

    with Station(load_bench(bench), "rig doctor") as station:
        connected = station.connect()
        findings = BenchCheck(connected, station.clock).run(seconds, results)
    statuses = [finding.status for each in findings.values() for finding in each]
    if as_json:
        rows = [{"device": name} | asdict(f) for name, each in findings.items() for f in each]
        head = {"schema": 1, "bench": connected.name, "emulated": connected.emulated}
        typer.echo(json.dumps(head | {"findings": rows}))
    else:
        for name, each in findings.items():
            typer.secho(name, bold=True)
            for finding in each:
                status = typer.style(f"{finding.status:8}", fg=_COLOURS[finding.status])
                typer.echo(f"  {status} {finding.check:14} {finding.found}")
                if finding.cure:
                    typer.echo(f"  {'':8} {'cure':14} {finding.cure}")
        emulated = " (emulated)" if connected.emulated else ""
        counts = f"problems {statuses.count('problem')}, warnings {statuses.count('warning')}"
        typer.echo(f"{connected.name}{emulated}: {counts}")
    raise typer.Exit(3 if "problem" in statuses else 0)


COMMANDS = {"doctor": doctor}
