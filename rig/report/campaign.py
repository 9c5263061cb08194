"""What a child-presence run covered: who was tried where, and the rates over all trials."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rig.measure.trials import DETECTION_RATE, alarm_rates, expects_alarm
from rig.report import wording
from rig.results.record import RunRecord, ScenarioRecord, Verdict, worst

NOT_TESTED = "Not tested"
PLACES = ("Front seat", "Rear seat", "Footwell")
NOTE = (
    "Each cell gives the trials that passed. The intervals are exact (Clopper-Pearson), and hold "
    "for independent trials of this mix of scenarios only."
)
_USUAL_AGES = (0, 1, 3, 6)  # listed even where they were not tried, so that the gap shows


@dataclass(frozen=True)
class Cell:
    """The trials of one combination. `verdict` is their worst, or None if there are none."""

    text: str
    verdict: Verdict | None


@dataclass(frozen=True)
class Campaign:
    """The tables of a run with child-presence trials.

    Attributes:
        rates: The name, value, 95 % interval and count of each rate, as text.
        matrix: For each kind of occupant, a cell for each of `PLACES`.
        quiet: A cell for each condition that must raise no alarm.
    """

    rates: list[tuple[str, str, str, str]]
    matrix: dict[str, list[Cell]]
    quiet: dict[str, Cell]
    places: Sequence[str] = PLACES
    note: str = NOTE


def campaign_of(record: RunRecord) -> Campaign | None:
    """Summarise a run's child-presence trials. None if it has none."""
    occupied: dict[str, dict[str, list[ScenarioRecord]]] = {}
    quiet: dict[str, list[ScenarioRecord]] = {}
    for scenario in record.scenarios:
        wanted, given = expects_alarm(scenario), scenario.definition
        occupants = given.get("occupants") or list(filter(None, [given.get("occupant")]))
        if wanted and occupants:
            smallest = min(occupants, key=lambda each: each.get("mass_kg", 0))
            row = occupied.setdefault(_who(smallest, given), {})
            row.setdefault(_place(smallest), []).append(scenario)
        elif wanted is False:
            quiet.setdefault(_condition(given), []).append(scenario)
    if not occupied and not quiet:
        return None
    if any(who.startswith(("Newborn", "Age ")) for who in occupied):
        for age in map(_age, _USUAL_AGES):
            if not any(who.partition(",")[0] == age for who in occupied):
                occupied[age] = {}
    rows = sorted(occupied, key=lambda who: (not who.startswith("Newborn"), who))
    rates = [
        (
            "Detection rate" if m.name == DETECTION_RATE else "False-alarm rate",
            wording.value_text(m),
            wording.interval_text(m),
            m.note,
        )
        for m in alarm_rates(record.scenarios)
    ]
    matrix = {who: [_cell(occupied[who].get(place, [])) for place in PLACES] for who in rows}
    return Campaign(rates, matrix, {name: _cell(trials) for name, trials in quiet.items()})


def _age(years: float) -> str:
    return f"Age {years:g}" if years else "Newborn"


def _who(occupant: dict[str, Any], scenario: dict[str, Any]) -> str:
    years = occupant.get("age_years")
    parts = [str(occupant.get("kind", "")).capitalize() if years is None else _age(years)]
    if child_seat := occupant.get("child_seat"):
        parts.append(f"{child_seat.replace('_', '-')} child seat")
    if occupant.get("blanket"):
        parts.append("blanket")
    if any(event["action"] == "enter" for event in scenario.get("events") or ()):
        parts.append("climbs in")
    return ", ".join([*parts, *_distractors(scenario)])


def _place(occupant: dict[str, Any]) -> str:
    front, rear, footwell = PLACES
    if occupant.get("footwell"):
        return footwell
    return rear if str(occupant.get("seat")).startswith("rear") else front


def _distractors(scenario: dict[str, Any]) -> list[str]:
    return [each["kind"].replace("_", " ") for each in scenario.get("distractors") or ()]


def _condition(scenario: dict[str, Any]) -> str:
    occupants = scenario.get("occupants") or list(filter(None, [scenario.get("occupant")]))
    things = [*(each.get("kind", "") for each in occupants), *_distractors(scenario)]
    return ", ".join(things).capitalize() or "Empty cabin"


def _cell(trials: Sequence[ScenarioRecord]) -> Cell:
    if not trials:
        return Cell(NOT_TESTED, None)
    passed = sum(trial.verdict == "pass" for trial in trials)
    return Cell(f"{passed} of {len(trials)}", worst(trial.verdict for trial in trials))
