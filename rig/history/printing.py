"""History and differences in the terminal."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from rig.history.diff import RunDifference, ValueDifference
from rig.history.index import IndexedRun
from rig.history.trend import Trend
from rig.report import wording
from rig.results.record import Change, RunRecord

_MAX_LISTED_RUNS = 15


def print_history(
    runs: Sequence[IndexedRun], changes: Sequence[tuple[Trend, Change]], vanished: Sequence[str]
) -> None:
    shown = runs[-_MAX_LISTED_RUNS:]
    rows = [(run.run_id, run.plan, run.verdict, run.remarks) for run in shown]
    _table(f"The latest {len(shown)} of {len(runs)} runs", ("Run", "Plan", "Verdict", ""), rows)
    for trend, change in changes:
        _line(f"Changed on {trend.bench}, {wording.change_text(change)}")
    for text in vanished:
        _line(text)


def print_difference(old: RunRecord, new: RunRecord, difference: RunDifference) -> None:
    for label, run in (("Old", old), ("New", new)):
        twin = " (emulated)" if wording.is_emulated(run) else ""
        _line(f"{label}: {run.run_id}, {wording.run_verdict(run)}{twin}")
    setup = [(d.what, _setting(d.old), _setting(d.new)) for d in difference.setup]
    _table("Setup", ("What", "Old", "New"), setup)
    verdicts = [(d.scenario, d.old or "absent", d.new or "absent") for d in difference.verdicts]
    _table("Verdicts", ("Scenario", "Old", "New"), verdicts)
    moved = [_value_row(d) for d in difference.values if d.old != d.new]
    _table(
        "Values (* beyond their uncertainty)", ("Scenario", "Metric", "Old", "New", "Step"), moved
    )
    if not verdicts:
        _line("No verdict differs." if moved else "No verdict or value differs.")


def _setting(value: object) -> str:
    return wording.ABSENT if value is None else json.dumps(value, ensure_ascii=False).strip('"')


def _value_row(d: ValueDifference) -> tuple[str, ...]:
    step = wording.ABSENT if d.old is None or d.new is None else wording.signed(d.new - d.old)
    name = f"{d.name} [{d.segment}]" if d.segment else d.name
    mark = " *" if d.beyond_uncertainty else ""
    return d.scenario, name, wording.number(d.old), wording.number(d.new), step + mark


def _line(text: str) -> None:
    Console().print(Text(wording.printable(text)), soft_wrap=True)


def _table(title: str, heads: Iterable[str], rows: Sequence[Sequence[str]]) -> None:
    if rows:
        table = Table(*(Column(head, overflow="fold") for head in heads), box=None)
        for row in rows:
            table.add_row(*(Text(wording.printable(cell)) for cell in row))
        Console().print(Text(f"\n{title}", "bold"), table)
