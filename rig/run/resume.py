"""Finds the run that `--resume` goes on with."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from instruments.base.errors import InputError
from rig.results.record import RunRecord, SourceFile
from rig.results.storage import RESULTS, read_run


def unfinished_run(results: Path, plans: Sequence[SourceFile]) -> tuple[Path, RunRecord] | None:
    """The latest run of these plans, unless it finished. `results` may be that run's folder."""
    named = (results / RESULTS).is_file()
    folders = [results] if named else [path.parent for path in results.glob(f"*/{RESULTS}")]
    for folder in sorted(folders, reverse=True):  # their names begin with the time
        record = None
        with contextlib.suppress(*() if named else (InputError,)):
            record = read_run(folder)
        if record is None or record.derived_from or _names(record.plans) != _names(plans):
            continue
        if record.finished or (folder / "certificate.json").exists():
            break
        if [plan.sha256 for plan in record.plans] != [plan.sha256 for plan in plans]:
            raise InputError(
                f"{folder}: the plan has changed since this run began; "
                "restore it, or start a new run without --resume"
            )
        return folder, record
    if named:
        raise InputError(f"{results}: not an unfinished run of this plan, so it cannot be resumed")
    return None


def _names(plans: Sequence[SourceFile]) -> list[tuple[str, str]]:
    return [(plan.name, plan.title) for plan in plans]
