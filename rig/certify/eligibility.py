"""What keeps a run from being certified as a pass, and what a certificate must disclose."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rig.report import wording
from rig.report.equipment import role_of
from rig.results.record import RunRecord, ScenarioRecord
from rig.run.resume import device_change

_UNCALIBRATED_ROLES = ("radar", "interlock")  # the item under test, and a switch


def obstacles(record: RunRecord) -> list[str]:
    """List what rules out certifying a pass. A failed run lists these among its deviations."""
    found = []
    if not record.finished:
        found.append("The run did not finish, so it is partial.")
    if record.selection is not None:
        found.append(f"Only part of the plan was selected: {record.selection}.")
    if not record.scenarios:
        found.append("The run has no scenarios.")
    for scenario in record.scenarios:
        if scenario.verdict in ("invalid", "not_run"):
            state = wording.VERDICT_WORDS[scenario.verdict].lower()
            found.append(f"Scenario {scenario.id} was {state}: {'; '.join(scenario.reasons)}")
    if any(m.verdict in ("invalid", "not_run") for m in record.measurements):
        found.append(f"The limits across scenarios were invalid: {'; '.join(record.reasons)}")
    return [*found, *_swapped_devices(record), *dict.fromkeys(_out_of_calibration(record))]


def _swapped_devices(record: RunRecord) -> Iterator[str]:
    """Yield each scenario whose bench had other devices than in its first one."""
    first_on: dict[str | None, ScenarioRecord] = {}
    for scenario in (each for each in record.scenarios if each.devices and each.source != "replay"):
        if change := device_change(first_on.setdefault(scenario.bench, scenario), scenario):
            yield f"In {scenario.id}, {change}."


def _out_of_calibration(record: RunRecord) -> Iterator[str]:
    """Yield each device that was used after its calibration's due date."""
    for scenario in record.scenarios:
        used = (scenario.started_at or record.started_at).date()
        for device in scenario.devices:
            if device.calibration_due is not None and device.calibration_due < used:
                yield (
                    f"{device.name} ({device.model}) was out of calibration: it was due on "
                    f"{device.calibration_due} and used on {used}."
                )


def undated_equipment(record: RunRecord) -> list[str]:
    """The real instruments whose calibration the bench file says nothing of."""
    names = (
        device.name
        for _, device in wording.equipment(record)
        if device.calibration_due is None and not device.emulated
        if role_of(device) not in _UNCALIBRATED_ROLES
    )
    return list(dict.fromkeys(names))


def deviations(record: RunRecord) -> list[str]:
    """List every known way in which the run fell short of its plan."""
    found = obstacles(record)
    if undated := undated_equipment(record):
        found.append(f"No calibration date is on record for: {', '.join(undated)}.")
    warned: dict[str, list[str]] = {}
    for scenario in record.scenarios:
        for warning in scenario.warnings:
            warned.setdefault(warning, []).append(scenario.id)
    found += record.warnings
    return found + [f"{', '.join(ids)}: {warning}" for warning, ids in warned.items()]


def reanalysis(record: RunRecord, changes: Sequence[str]) -> list[str]:
    """State a reanalysed run's first verdict, and each of its `changes` since."""
    if record.derived_from is None:
        return []
    found = ["The first verdict on these captures is not on record."]
    if first := record.first_analysis:
        found = [f"The first verdict, in run {first.run_id}, was {first.verdict.upper()}."]
        found += [
            f"{scenario.id}: the first verdict was {first.scenarios[scenario.id].upper()}."
            for scenario in record.scenarios
            if first.scenarios.get(scenario.id, scenario.verdict) != scenario.verdict
        ]
    return found + [f"Changed since the first analysis: {change}." for change in changes]
