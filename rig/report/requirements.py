"""The verdict of each requirement, from everything that verifies it."""

from __future__ import annotations

from dataclasses import dataclass

from rig.report.wording import is_marginal
from rig.results.record import RunRecord, ScenarioRecord, Verdict, worst


@dataclass(frozen=True)
class RequirementRow:
    requirement: str  # empty for the scenarios that name none
    scenarios: list[str]
    limits_met: str
    verdict: Verdict
    marginal: bool


def by_requirement(record: RunRecord) -> list[RequirementRow]:
    """Return a row for each requirement, by name, and last one for scenarios that name none."""
    evidence: dict[str, list[ScenarioRecord]] = {}
    for scenario in (*record.scenarios, *_across(record)):
        for requirement in scenario.requirements or ("",):
            evidence.setdefault(requirement, []).append(scenario)
    return [_row(name, evidence[name]) for name in sorted(evidence, key=lambda n: (not n, n))]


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
