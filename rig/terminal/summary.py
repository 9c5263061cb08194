"""The table, the reasons and the report's path at the end of a run."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from rig.report import wording
from rig.report.previous import new_failures, previous_results, previous_value
from rig.report.sufficiency import too_little_evidence
from rig.results.record import Measurement, PreviousResult, RunRecord, Verdict, worst

_STYLES: dict[Verdict, str] = {
    "pass": "bold green",
    "fail": "bold red",
    "invalid": "bold yellow",
    "not_run": "bold magenta",
}
_MAX_SCENARIOS_IN_FULL = 12  # a longer run lists only the limits that were missed or are marginal


def plain(text: str, style: str = "") -> Text:
    """Make rich text without control characters, by which a name could redraw the screen."""
    return Text("".join(c if c.isprintable() or c == "\n" else " " for c in text), style)


def verdict_text(verdict: Verdict) -> Text:
    return Text(verdict.upper().replace("_", " "), _STYLES[verdict])


def print_summary(console: Console, record: RunRecord, run_dir: Path) -> None:
    """Print a run's limits, reasons and verdict.

    Args:
        console: Where to print.
        record: The run's results.
        run_dir: The run's folder, for the report's path.
    """
    if judged := wording.under_test(record):
        console.print(plain(f"Under test: {judged}", "bold"), soft_wrap=True)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in ("Scenario", "Verdict", "Metric", "Value", "Limit"):
        table.add_column(heading, overflow="fold")
    brief = len(record.scenarios) > _MAX_SCENARIOS_IN_FULL
    previous = previous_results(record)
    for scenario in record.scenarios:
        shown = [m for m in scenario.measurements if not (brief and _is_clear_pass(m))]
        _add_rows(
            table,
            scenario.id,
            scenario.verdict,
            [m for m in shown if m.verdict != "not_run"],
            previous.get(scenario.id),
        )
    if record.measurements:
        verdict = worst(m.verdict or "not_run" for m in record.measurements)
        _add_rows(table, "overall", verdict, record.measurements)
    console.print(table)

    lines = [
        plain(f"{scenario.id}: {text}", style)
        for scenario in record.scenarios
        for texts, style in ((scenario.warnings, "dim"), (scenario.reasons, ""))
        for text in texts
        if scenario.capture or scenario.verdict != "not_run" or record.finished
    ]
    printed = {reason for scenario in record.scenarios for reason in scenario.reasons}
    lines += [plain(reason) for reason in record.reasons if reason not in printed]
    lines += [plain(warning, "yellow") for warning in record.warnings]
    lines += [
        plain(f"{m.name}: {wording.value_text(m)}, {m.note}; 95 %: {wording.interval_text(m)}")
        for m in record.observations
    ]
    if advice := too_little_evidence(record):
        lines.append(plain(f"Too little evidence: {advice}", "dim"))
    if untested := wording.untested_text(record):
        lines.append(plain(untested, "yellow"))
    if failures := new_failures(record):
        lines.append(plain(f"New failures: {', '.join(failures)}", _STYLES["fail"]))
    if record.baseline is not None:
        lines.append(plain(wording.baseline_text(record.baseline)))
        lines += [plain(f"  {wording.change_text(c)}", "yellow") for c in record.baseline.changes]
        lines += [plain(f"  {name}: vanished", "yellow") for name in record.baseline.vanished]
    if record.selection:
        lines.append(plain(f"Only part of the plan was selected: {record.selection}", "yellow"))
    tally = wording.tally(record)
    counts = ", ".join(f"{n} {verdict.replace('_', ' ')}" for verdict, n in tally.items() if n)
    emulated_note = " (emulated bench, not hardware)" if record.emulated else ""
    lines.append(Text.assemble(verdict_text(record.verdict), f": {counts}{emulated_note}"))
    lines.append(plain(f"Report: {run_dir / 'report.html'}"))
    for line in lines:
        console.print(line, soft_wrap=True)


def _is_clear_pass(m: Measurement) -> bool:
    return m.verdict == "pass" and not wording.is_marginal(m)


def _add_rows(
    table: Table,
    name: str,
    verdict: Verdict,
    limits: Sequence[Measurement],
    previous: PreviousResult | None = None,
) -> None:
    head = [plain(name), verdict_text(verdict)]
    for m in limits:
        style = "" if m.verdict == "pass" else _STYLES[m.verdict or "not_run"]
        value = wording.value_text(m)
        if wording.is_marginal(m):
            value, style = f"{value} (marginal)", style or "yellow"
        if was := previous_value(m, previous):
            value += f"\nwas {wording.value_text(was)}"
        cells = (wording.metric_text(m), value, wording.limit_text(m))
        table.add_row(*head, *(plain(cell, style) for cell in cells))
        head = [Text(), Text()]
    if not limits:
        table.add_row(*head)
