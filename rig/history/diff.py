"""What differs between two runs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from rig.history.readings import OVERALL, MetricReading, readings
from rig.history.shifts import MetricLevel
from rig.report import wording
from rig.results.record import RunRecord, Verdict, worst


@dataclass(frozen=True)
class SetupDifference:
    what: str
    old: Any
    new: Any


@dataclass(frozen=True)
class VerdictDifference:
    scenario: str
    old: Verdict | None  # None where the run lacks the scenario
    new: Verdict | None


@dataclass(frozen=True)
class ValueDifference:
    scenario: str
    name: str
    segment: str | None
    unit: str
    old: float | None
    new: float | None
    beyond_uncertainty: bool


@dataclass(frozen=True)
class RunDifference:
    setup: list[SetupDifference]
    verdicts: list[VerdictDifference]
    values: list[ValueDifference]

    @property
    def regressed(self) -> bool:
        """Something that passed no longer does."""
        return any(difference.old == "pass" for difference in self.verdicts)


def diff(old: RunRecord, new: RunRecord, everything: bool = False) -> RunDifference:
    """Compare two runs.

    Args:
        old: The earlier run.
        new: The later run.
        everything: Include all measured values, and not only those that a baseline watches.

    Returns:
        The differences in setup and verdicts, and the pairs of values.
    """
    shared = {s.id for s in old.scenarios} & {s.id for s in new.scenarios}
    setup = _differing(_setup(old, shared), _setup(new, shared))
    verdicts = _differing(_verdicts(old), _verdicts(new))
    values = []
    for (scenario, name, segment), before, after in _paired(_values(old), _values(new)):
        wanted = everything or any(reading and reading.watched for reading in (before, after))
        if wanted and (scenario in shared or scenario == OVERALL):
            beyond = bool(before and after and MetricLevel.of([before]).is_significant(after))
            unit = (after or before).unit
            was = before.value if before else None
            now = after.value if after else None
            values.append(ValueDifference(scenario, name, segment, unit, was, now, beyond))
    return RunDifference(
        [SetupDifference(*row) for row in setup],
        [VerdictDifference(*row) for row in verdicts],
        values,
    )


def _paired(old: Mapping[Any, Any], new: Mapping[Any, Any]) -> Iterator[tuple[Any, Any, Any]]:
    return ((key, old.get(key), new.get(key)) for key in {**old, **new})


def _differing(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[tuple[str, Any, Any]]:
    return [row for row in _paired(old, new) if row[1] != row[2]]


def _values(record: RunRecord) -> dict[tuple[str, str, str | None], MetricReading]:
    return {(t.scenario, t.metric, t.segment or None): reading for t, reading in readings(record)}


def _verdicts(record: RunRecord) -> dict[str, Verdict]:
    verdicts = {scenario.id: scenario.verdict for scenario in record.scenarios}
    if record.measurements:
        verdicts[OVERALL] = worst(m.verdict for m in record.measurements if m.verdict)
    return verdicts


def _setup(record: RunRecord, scenario_ids: set[str]) -> dict[str, Any]:
    """Everything that could explain a difference."""
    setup: dict[str, Any] = {"seed": record.seed, "emulated": wording.is_emulated(record)}
    setup |= {f"{name} version": version for name, version in record.versions.items()}
    setup |= {f"bench {file.name} (SHA-256)": file.sha256[:12] for file in record.benches}
    for _, device in wording.equipment(record):
        facts = device.model_dump(include={"model", "serial", "firmware", "firmware_sha256"})
        setup |= {f"{device.name} {key}": value or None for key, value in facts.items()}
    for scenario in record.scenarios:
        if scenario.id in scenario_ids:
            setup |= _flattened(f"{scenario.id}: ", scenario.definition)
    return setup


def _flattened(prefix: str, tree: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        nested = isinstance(value, dict)
        flat |= _flattened(f"{prefix}{key}.", value) if nested else {f"{prefix}{key}": value}
    return flat
