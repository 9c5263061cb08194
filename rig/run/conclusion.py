"""The end of a run: limits across scenarios, the baseline, the last record and its reports."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from instruments.base.errors import DeviceError
from rig.history.baseline import compare_with_baseline
from rig.history.previous import keep_previous
from rig.measure.overall import judge_pooling
from rig.measure.plan_checks.stand_ins import stand_in_warnings
from rig.measure.trials import alarm_rates
from rig.model import updated
from rig.report import write_junit, write_report
from rig.results.record import RunRecord
from rig.run.journal import Journal
from rig.run.spec import RunSpec
from rig.run.stored_plans import reanalysis_changes


def conclude(journal: Journal, spec: RunSpec, unfinished: Sequence[str]) -> RunRecord:
    """Judge the limits across scenarios, close the record and write the reports.

    Args:
        journal: The run's open record.
        spec: What the run was to do.
        unfinished: Why the run did not reach every scenario; empty if it did.

    Raises:
        DeviceError: The run's folder cannot be written.
    """
    record = journal.snapshot()
    whole = not unfinished and record.selection is None
    poolings = [pooling for part in spec.plan_jobs for pooling in part.poolings if whole]
    judgements = [judge_pooling(each, journal.scenarios, journal.run_dir) for each in poolings]
    warnings = [warning for each in judgements for warning in each.warnings]
    if whole:
        warnings += _stand_ins(journal, spec)
    conclusions: dict[str, Any] = {
        "finished": not unfinished,
        "poolings": tuple(poolings),
        "measurements": tuple(m for judgement in judgements for m in judgement.measurements),
        "observations": alarm_rates(record.scenarios),
        "reasons": (*unfinished, *(reason for each in judgements for reason in each.reasons)),
        "warnings": tuple(warnings),
        "changes": reanalysis_changes(journal.run_dir, record),
    }
    try:
        try:
            if spec.options.baseline is not None:
                planned = {job.id for job in spec.jobs}
                baseline = compare_with_baseline(record, spec.options.baseline, planned)
                previous = tuple(keep_previous(journal.run_dir, record, spec.options.baseline))
                conclusions["baseline"] = updated(baseline, previous=previous)
        finally:
            record = journal.close(conclusions)
        write_junit(journal.run_dir, record)
        write_report(journal.run_dir, record)
    except OSError as error:
        raise DeviceError(
            f"{journal.run_dir}: cannot be written: {error.strerror}; "
            "make room, and finish the run with --resume"
        ) from error
    return record


def _stand_ins(journal: Journal, spec: RunSpec) -> Iterator[str]:
    """Name the stand-in devices that would have passed each plan of the run."""
    for plan in spec.plan_jobs:
        records = [journal.scenarios[job.id] for job in plan.jobs if job.id in journal.scenarios]
        prefix = f"{plan.path.name}: " if len(spec.plan_jobs) > 1 else ""
        for warning in stand_in_warnings(records, plan.poolings, journal.run_dir):
            yield prefix + warning
