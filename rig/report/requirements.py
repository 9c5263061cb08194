"""The verdict of each requirement, from everything that verifies it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from rig.report.wording import ABSENT, is_marginal, untested_requirements
from rig.results.record import RunRecord, ScenarioRecord, Verdict, worst


@dataclass(frozen=True)
class RequirementRow:
    requirement: str  # empty for the scenarios that name none
    scenarios: list[str]  # empty where it has no test
    limits_met: str
    verdict: Verdict
    marginal: bool
    title: str = ""


def by_requirement(record: RunRecord) -> list[RequirementRow]:
    """Return rows for the tested requirements, for scenarios that name none, and the untested."""
    evidence: dict[str, list[ScenarioRecord]] = {}
    for scenario in (*record.scenarios, *_across(record)):
        for requirement in scenario.requirements or ("",):
            evidence.setdefault(requirement, []).append(scenario)
    rows = [_row(name, evidence[name]) for name in sorted(evidence, key=lambda n: (not n, n))]
    rows += [RequirementRow(n, [], ABSENT, "not_run", False) for n in untested_requirements(record)]
    titles = {
        each.id: each.title for file in record.requirement_lists for each in file.requirements
    }
    return [
        replace(row, title=titles.get(row.requirement, "Not in the list of requirements"))
        if titles and row.requirement
        else row
        for row in rows
    ]


def _across(record: RunRecord) -> list[ScenarioRecord]:
    """The limits across scenarios, as one more scenario."""
    named = (pooling.overall.get("requirement") for pooling in record.poolings)
    across = ScenarioRecord(
        id="(across scenarios)",
        requirements=tuple(dict.fromkeys(filter(None, named))),
        verdict=worst(m.verdict for m in record.measurements if m.verdict),
        measurements=record.measurements,
    )
    return [across] if record.measurements else []


def _row(requirement: str, scenarios: list[ScenarioRecord]) -> RequirementRow:
    limits = [m for scenario in scenarios for m in scenario.measurements]
    verdict = worst(scenario.verdict for scenario in scenarios)
    deciding = [is_marginal(m) for m in limits if m.verdict == verdict]
    return RequirementRow(
        requirement,
        [scenario.id for scenario in scenarios],
        f"{sum(m.verdict == 'pass' for m in limits)} of {len(limits)}",
        verdict,
        marginal=any(deciding) and (verdict == "pass" or all(deciding)),
    )
