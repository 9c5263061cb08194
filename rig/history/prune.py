"""Deletes the raw data of old runs. Their results, series and reports stay."""

from __future__ import annotations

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


@dataclass(frozen=True)
class PrunableRun:
    """A run that is old enough and still has raw data."""

    folder: Path
    files: list[Path]
    spared: str | None  # why it is kept all the same

    @property
    def size_bytes(self) -> int:
        return sum(file.stat().st_size for file in self.files)

    def delete(self) -> None:
        for file in () if self.spared else self.files:
            try:
                file.unlink()
            except OSError as error:
                raise InputError(f"{file}: cannot be deleted: {error.strerror}") from error


def candidates(results_dir: Path, before: datetime, keep: int) -> Iterator[PrunableRun]:
    """The runs begun before `before`, newest first. Each plan's latest `keep` runs are spared."""
    runs = []
    for folder in run_folders(results_dir):
        try:
            record = read_run(folder)
        except InputError:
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
