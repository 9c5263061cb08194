"""`rig history`, `rig diff` and `rig prune`."""

import json
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated

import typer

from instruments.base.errors import InputError
from rig.cli.recordings.file_options import AsJson

ResultsDir = Annotated[Path, typer.Argument(metavar="DIR", help="The folder that holds the runs.")]
Pattern = Annotated[str, typer.Option(metavar="PATTERN", help="Only what matches; * is any text.")]


def history(
    results: ResultsDir = Path("results"),
    plan: Pattern = "*",
    scenario: Pattern = "*",
    bench: Pattern = "*",
    firmware: Pattern = "*",
    metric: Annotated[
        str | None,
        typer.Option(metavar="PATTERN", help="These metrics, in place of the limited ones."),
    ] = None,
    page: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The trend page; DIR/history.html if absent."),
    ] = None,
    rebuild: Annotated[bool, typer.Option("--rebuild", help="Index every run anew.")] = False,
    as_json: AsJson = False,
) -> None:
    """List past runs and what has changed, and write the trend page."""
    from rig.history import printing
    from rig.history.grid import grids
    from rig.history.index import open_history
    from rig.history.trend import find_trends, open_changes, write_trend_page

    with open_history(results, rebuild) as index:
        runs = [run for run in index.runs() if fnmatchcase(run.plan, plan)]
        vanished = [
            {"plan": name, "scenario": gone}
            for name in dict.fromkeys(run.plan for run in runs)
            for gone in index.vanished(name)
            if fnmatchcase(gone, scenario)
        ]
        verdicts = [
            each
            for each in index.verdicts()
            if fnmatchcase(each.plan, plan) and fnmatchcase(each.scenario, scenario)
        ]
        every = find_trends(index.readings_by_key(metric))
    for problem in index.problems:
        typer.echo(f"warning: {problem}", err=True)
    if not runs:
        raise InputError(f"{results}: holds no runs{f' of `{plan}`' if plan != '*' else ''}")
    trends = [
        chosen
        for trend in every
        if all(map(fnmatchcase, trend.place, (plan, scenario, bench)))
        and (chosen := trend.with_firmware(firmware)).readings
    ]
    if (every and not trends) or (metric and not every):
        raise InputError(f"{results}: no value matches these patterns; try fewer, or add a *")
    changes = open_changes(trends, runs)
    page = page or results / "history.html"
    notices = [
        f"Vanished from {each['plan']}: the scenario {each['scenario']}" for each in vanished
    ]
    try:
        write_trend_page(
            page, runs, trends, index.problems, notices, grids(verdicts, results, page)
        )
    except OSError as error:
        raise InputError(f"{page}: cannot be written: {error.strerror}; use --page") from error
    if as_json:
        listed = [asdict(run) | {"started_at": run.started_at.isoformat()} for run in runs]
        changed = [change.model_dump() | {"bench": t.key.bench} for t, change in changes]
        found = {"runs": listed, "changes": changed, "vanished": vanished, "page": str(page)}
        typer.echo(json.dumps({"schema": 1} | found))
    else:
        printing.print_history(runs, changes, notices)
        typer.echo(f"Trends: {page}")


def diff(
    old: Annotated[Path, typer.Argument(help="The earlier run's folder.")],
    new: Annotated[Path, typer.Argument(help="The later run's folder.")],
    everything: Annotated[bool, typer.Option("--all", help="Metrics without a limit too.")] = False,
    as_json: AsJson = False,
) -> None:
    """Show what differs between two runs. Exits with 1 if a pass was lost."""
    from rig.history import printing
    from rig.history.diff import diff as compare
    from rig.results.storage import read_run

    before, after = read_run(old), read_run(new)
    difference = compare(before, after, everything)
    if as_json:
        ids = {"schema": 1, "old": before.run_id, "new": after.run_id}
        typer.echo(json.dumps(ids | {"regressed": difference.regressed} | asdict(difference)))
    else:
        printing.print_difference(before, after, difference)
    raise typer.Exit(int(difference.regressed))


def prune(
    older_than: Annotated[
        int, typer.Option(metavar="DAYS", min=0, max=36_500, help="The age from which data goes.")
    ],
    results: ResultsDir = Path("results"),
    keep: Annotated[int, typer.Option(min=0, help="Spare each plan's latest runs.")] = 1,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
) -> None:
    """Delete the raw captures of old runs. Results, reports and certified runs stay."""
    from rig.history.prune import candidates

    verb, total_bytes = "would delete" if dry_run else "deleted", 0
    for run in candidates(results, datetime.now(UTC) - timedelta(days=older_than), keep):
        size_bytes = 0 if run.keep_reason else run.size_bytes
        if not dry_run:
            run.delete()
        total_bytes += size_bytes
        outcome = (
            f"kept: {run.keep_reason}" if run.keep_reason else f"{verb} {size_bytes / 1e6:,.1f} MB"
        )
        typer.echo(f"{run.folder.name}: {outcome}")
    typer.echo(f"In all, {verb} {total_bytes / 1e6:,.1f} MB of raw data.")


COMMANDS = {"history": history, "diff": diff, "prune": prune}
