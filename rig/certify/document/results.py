"""The certificate's verdicts and values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from rig.certify.document.blocks import Block, Figures, Heading, Mark, Prose, TableBlock
from rig.certify.document.conditions import conditions
from rig.report import wording
from rig.report.campaign import Cell, campaign_of
from rig.report.figure import Figure, Series
from rig.report.figures import child_presence, rates
from rig.report.overall import overall_figures
from rig.report.requirements import by_requirement
from rig.results.record import Measurement, RunRecord, ScenarioRecord
from rig.results.series import load_series

_MAX_SCENARIOS_DRAWN = 40  # in a longer run, only those that did not pass are drawn


def requirements(record: RunRecord) -> Iterator[Block]:
    yield Heading("Verdict by requirement")
    rows: list[tuple[str | Mark, ...]] = [
        (
            f"{row.requirement or 'None named'}\n{row.title}".strip(),
            ", ".join(row.scenarios) or wording.ABSENT,
            row.limits_met,
            Mark(row.verdict, row.marginal) if row.scenarios else "No test",
        )
        for row in by_requirement(record)
    ]
    yield TableBlock((35, 35, 13, 17), rows, ("Requirement", "Scenarios", "Limits met", "Verdict"))


def coverage(record: RunRecord) -> Iterator[Block]:
    """The rates and the coverage matrix, if the run has trials of child presence."""
    if (campaign := campaign_of(record)) is None:
        return

    def worded(cell: Cell) -> str:
        return f"{cell.text}: {wording.VERDICT_WORDS[cell.verdict]}" if cell.verdict else cell.text

    yield Heading("Child presence: coverage")
    if campaign.rates:
        yield TableBlock(
            (40, 20, 20, 20), campaign.rates, ("Rate", "Value", "95 % interval", "From")
        )
    if rows := [(who, *map(worded, cells)) for who, cells in campaign.matrix.items()]:
        yield TableBlock((40, 20, 20, 20), rows, ("To be found", *campaign.places))
    if rows := [(condition, worded(cell)) for condition, cell in campaign.quiet.items()]:
        yield TableBlock((40, 60), rows, ("To raise no alarm", "Trials"))
    yield Prose(campaign.note, "small")


def across_scenarios(run_dir: Path, record: RunRecord) -> Iterator[Block]:
    if record.measurements:
        yield Heading("Results across scenarios")
        yield _limits(record.measurements)
        yield from (Prose(reason, "item") for reason in record.reasons)
        yield from _in_pairs(overall_figures(run_dir, record))


def by_scenario(run_dir: Path, record: RunRecord) -> Iterator[Block]:
    yield Heading("Results by scenario")
    for scenario in record.scenarios:
        title = f" ({scenario.title})" if scenario.title else ""
        yield Heading(f"{scenario.id}{title}: {wording.VERDICT_WORDS[scenario.verdict]}", 3)
        yield Prose(_circumstances(scenario), "small")
        if scenario.measurements:
            yield _limits(scenario.measurements)
        yield from (Prose(reason, "item") for reason in scenario.reasons)
        if len(record.scenarios) <= _MAX_SCENARIOS_DRAWN or scenario.verdict != "pass":
            for row in _figures(scenario, load_series(run_dir, scenario)):
                first, *others = row.figures  # named, as a page break may part it from its heading
                yield Figures([replace(first, title=f"{scenario.id}: {first.title}"), *others])


def _figures(scenario: ScenarioRecord, series: Series) -> Iterator[Figures]:
    """Draw what was judged: decisions where they have limits, and rates unless only those do."""
    limited = {m.name.partition(".")[0] for m in scenario.measurements}
    decided = limited & {"child_presence", "presence"}
    if decided:
        yield from (Figures([figure]) for figure in child_presence.decisions(scenario, series))
    if not decided or limited - decided:
        yield from _in_pairs(list(rates.draw(scenario, series)))


def _in_pairs(figures: Sequence[Figure]) -> Iterator[Figures]:
    """Set figures two to a row, narrowed so that their labels stay legible on the page."""
    narrow = [replace(f, width="half") if f.width == "two_thirds" else f for f in figures]
    return (Figures(narrow[first : first + 2]) for first in range(0, len(narrow), 2))


def _circumstances(scenario: ScenarioRecord) -> str:
    verb = "Replayed" if scenario.source == "replay" else "Started"
    facts = [f"{verb} {wording.moment(scenario.started_at)}"]
    facts += [f"lasted {wording.quantity(scenario.duration_s, 's')}"]
    facts += [f"on the bench {scenario.bench}"] if scenario.bench else []
    bounds_s = [s.uncertainty_s for s in scenario.streams if s.uncertainty_s is not None]
    if len(bounds_s) < len(scenario.streams):
        facts.append("aligned with an unknown error, which the intervals leave out")
    elif bounds_s:
        facts.append(f"aligned within {wording.quantity(1000 * max(bounds_s), 'ms', 2)}")
    return "\n".join(
        [", ".join(facts) + ".", *conditions(scenario), *wording.fault_codes(scenario)]
    )


def _limits(measurements: Sequence[Measurement]) -> TableBlock:
    rows: list[tuple[str | Mark, ...]] = [
        (
            wording.metric_text(m) + (" (default)" if m.default_limit else ""),
            wording.limit_text(m),
            wording.value_text(m),
            wording.interval_text(m),
            wording.margin_text(m),
            Mark(m.verdict or "not_run", wording.is_marginal(m)),
        )
        for m in measurements
    ]
    heads = ("Metric", "Limit", "Value", "95 % interval", "Margin", "Verdict")
    return TableBlock((35, 12, 13, 15, 10, 15), rows, heads)
