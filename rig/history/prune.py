"""Deletes the raw data of old runs. Their results, series and reports stay."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from instruments.base.errors import InputError
from rig.capture.manifest import MANIFEST
from rig.history.index import run_folders
from rig.report.wording import plan_name
from rig.results.layout import CAPTURES, is_certified
from rig.results.storage import read_run

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class PrunableRun:
    """A run that is old enough and still has raw data."""

    folder: Path
    files: list[Path]
    keep_reason: str | None  # why it is kept all the same

    @property
    def size_bytes(self) -> int:
        return sum(file.stat().st_size for file in self.files)

    def delete(self) -> None:
        if self.keep_reason:
            return
        for file in self.files:
            try:
                file.unlink()
            except OSError as error:
                raise InputError(f"{file}: cannot be deleted: {error.strerror}") from error


def candidates(results_dir: Path, before: datetime, keep: int) -> Iterator[PrunableRun]:
    """Yield the old runs that still have raw data, newest first, after any that are unreadable.

    Args:
        results_dir: The folder that holds the run folders.
        before: Only runs begun before this are old.
        keep: How many of each plan's latest runs are marked to be kept.

    Raises:
        InputError: `results_dir` is missing, or is a single run.
    """
    runs = []
    for folder in run_folders(results_dir):
        try:
            record = read_run(folder)
        except InputError:
            logger.info("%s cannot be read", folder, exc_info=True)
            yield PrunableRun(folder, _raw_files(folder), "its results cannot be read")
        else:
            runs.append((record.started_at.timestamp(), folder, plan_name(record), record.finished))
    seen: Counter[str] = Counter()
    for started_s, folder, plan, finished in sorted(runs, reverse=True):
        seen[plan] += 1
        if started_s < before.timestamp() and (files := _raw_files(folder)):
            reasons = {
                "certified": is_certified(folder),
                "a link to another place": folder.is_symlink(),
                "unfinished, so it may be running or be resumed": not finished,
                f"among the latest {keep} of its plan": seen[plan] <= keep,
            }
            yield PrunableRun(folder, files, next(filter(reasons.get, reasons), None))


def _raw_files(run_dir: Path) -> list[Path]:
    """What the captures hold besides their manifests, which record what was there."""
    captures = run_dir.resolve() / CAPTURES
    return [
        path
        for path in sorted(captures.rglob("*"))
        if path.is_file() and path.name != MANIFEST and path.resolve() == path
    ]
