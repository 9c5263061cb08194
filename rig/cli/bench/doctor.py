"""`rig doctor`."""

import json
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

_COLOURS = {
    "ok": "green",
    "warning": "yellow",
    "problem": "red",
    "held": "green",
    "failed": "yellow",
}


def doctor(
    bench: Annotated[
        str | None, typer.Option(metavar="FILE", help="A bench; the twin when left out.")
    ] = None,
    seconds: Annotated[int, typer.Option(min=5, max=600, help="How long to stream.")] = 10,
    results: Annotated[
        Path,
        typer.Option(metavar="DIR", help="The folder whose disk is checked, and the transcript's."),
    ] = Path("results"),
    transcript: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Another place for the transcript.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Try each device of a bench, and say how to cure what is wrong. The table never moves."""
    from rig.bench.model import load_bench
    from rig.doctor import transcript as transcripts
    from rig.doctor.bench_check import HOST, BenchCheck
    from rig.doctor.finding import Finding
    from rig.log import logging_to
    from rig.station.station import Station

    with tempfile.TemporaryDirectory(prefix="vitalrig-") as folder:
        log = Path(folder, "log")
        with logging_to(log), Station(load_bench(bench), "rig doctor") as station:
            connected = station.connect()
            findings = BenchCheck(connected, station.clock).run(seconds, results)
        text = transcripts.transcript(connected, findings, log.read_text(encoding="utf-8"))
    written = None
    try:
        written = _write(transcript or transcripts.default_path(results), text)
    except OSError as error:
        found, cure = f"cannot be written: {error}", "name another file with --transcript"
        findings[HOST].append(Finding("transcript", found, "warning", cure))

    statuses = [finding.status for each in findings.values() for finding in each]
    if as_json:
        rows = [{"device": name} | asdict(f) for name, each in findings.items() for f in each]
        head = {"schema": 1, "bench": connected.name, "emulated": connected.emulated}
        typer.echo(json.dumps(head | {"findings": rows, "transcript": written}))
    else:
        for line, label in transcripts.finding_lines(findings):
            typer.secho(line, fg=_COLOURS.get(label), bold=line in findings)
        if written:
            typer.echo(f"Transcript, for a bug report: {written}")
        emulated = " (emulated)" if connected.emulated else ""
        counts = f"problems {statuses.count('problem')}, warnings {statuses.count('warning')}"
        typer.echo(f"{connected.name}{emulated}: {counts}")
    raise typer.Exit(3 if "problem" in statuses else 0)


def _write(path: Path, text: str) -> str:
    """Never replaces a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8") as file:
        file.write(text)
    return str(path)


COMMANDS = {"doctor": doctor}
