"""Sets a run's results beside the previous ones that its baseline holds."""

from __future__ import annotations

from rig.results.record import Measurement, PreviousResult, RunRecord, ScenarioRecord


def previous_results(record: RunRecord) -> dict[str, PreviousResult]:
    """Return the previous result of each scenario that has one, by id."""
    return {each.scenario: each for each in (record.baseline.previous if record.baseline else ())}


def is_new_failure(scenario: ScenarioRecord, previous: PreviousResult | None) -> bool:
    return scenario.verdict == "fail" and previous is not None and previous.verdict != "fail"


def new_failures(record: RunRecord) -> list[str]:
    """List the scenarios that fail now and did not in their previous run."""
    previous = previous_results(record)
    return [s.id for s in record.scenarios if is_new_failure(s, previous.get(s.id))]


def previous_value(m: Measurement, previous: PreviousResult | None) -> Measurement | None:
    """Find the same measurement in the previous result."""
    earlier = previous.measurements if previous else ()
    return next(
        (each for each in earlier if (each.name, each.segment) == (m.name, m.segment)), None
    )
