"""Derives a run's verdicts again from its raw captures, and compares them with its record."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from instruments.base.errors import DeviceError, InputError
from rig.measure.overall import judge_pooling
from rig.report import wording
from rig.results.record import Measurement, RunRecord, ScenarioRecord, worst
from rig.run.definition import stored_scenario
from rig.run.rejudge import refuse_stored_code, rejudge

_TOLERANCE = 1e-3  # other processors and numerical libraries round differently


@dataclass(frozen=True)
class Discrepancy:
    text: str
    decisive: bool = True  # False for a value that moved without changing its verdict


def recompute(run_dir: Path, record: RunRecord, allow_code: bool = False) -> list[Discrepancy]:
    """Judge a run's captures again, without writing into its folder.

    Args:
        run_dir: The run's folder.
        record: The stored results to compare with.
        allow_code: Run a Python chain that the stored run names.

    Returns:
        Each difference from the record.

    Raises:
        InputError: The run names a Python chain, and `allow_code` is off.
    """
    if not allow_code:
        for stored in filter(_was_judged, record.scenarios):
            refuse_stored_code(stored_scenario(run_dir, stored))
    found: list[Discrepancy] = []
    derived = {scenario.id: scenario for scenario in record.scenarios}
    with TemporaryDirectory(prefix="vitalrig-") as scratch:
        for stored in record.scenarios:
            try:
                if _was_judged(stored):
                    derived[stored.id] = rejudge(run_dir, stored, allow_code, Path(scratch))
                    found += _compare(stored, derived[stored.id])
                elif stored.verdict == "pass":
                    found.append(Discrepancy(f"{stored.id}: a pass with no capture behind it"))
            except (InputError, DeviceError) as error:
                found.append(Discrepancy(f"{stored.id}: {error}"))
        across = [
            measurement
            for pooling in record.poolings
            for measurement in judge_pooling(pooling, derived, Path(scratch)).measurements
        ]
    found += _compare_values("overall", record.measurements, across)
    parts = [*(s.verdict for s in derived.values()), *(m.verdict for m in across if m.verdict)]
    if record.verdict in ("pass", "fail") and worst(parts) != record.verdict:
        found.append(Discrepancy(f"the run: recorded as {record.verdict}, but is {worst(parts)}"))
    return found


def _was_judged(scenario: ScenarioRecord) -> bool:
    """Return whether a scenario was measured, and so has results to check."""
    return bool(scenario.capture and (scenario.series or scenario.verdict in ("pass", "fail")))


def _compare(stored: ScenarioRecord, derived: ScenarioRecord) -> Iterator[Discrepancy]:
    if stored.verdict != derived.verdict:
        yield Discrepancy(f"{stored.id}: recorded as {stored.verdict}, but is {derived.verdict}")
    for field in ("source", "devices", "started_at"):
        if getattr(stored, field) != getattr(derived, field):
            yield Discrepancy(f"{stored.id}: its `{field}` is not what its capture says")
    yield from _compare_values(stored.id, stored.measurements, derived.measurements)


def _compare_values(
    where: str, stored: Sequence[Measurement], derived: Sequence[Measurement]
) -> Iterator[Discrepancy]:
    def limits(measurements: Sequence[Measurement]) -> list[tuple[object, ...]]:
        return [(m.name, m.segment, m.min, m.max) for m in measurements]

    if limits(stored) != limits(derived):
        yield Discrepancy(f"{where}: the recorded limits are not those of its definition")
        return
    for old, new in zip(stored, derived, strict=True):
        if old.verdict != new.verdict or not _same(old.value, new.value):
            was, now = (f"{wording.value_text(m)} ({m.verdict})" for m in (old, new))
            text = f"{where}: {wording.metric_text(old)} recorded as {was}, but is {now}"
            yield Discrepancy(text, decisive=old.verdict != new.verdict)


def _same(old: float | None, new: float | None) -> bool:
    if old is None or new is None:
        return old is new
    return math.isclose(old, new, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)
