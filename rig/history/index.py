"""`history.sqlite`: an index of a results folder, which follows the run folders in it."""

from __future__ import annotations

import logging
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from instruments.base.errors import InputError
from rig.history.readings import MetricKey, MetricReading, readings
from rig.history.shifts import ADOPT_AFTER_RUNS
from rig.report import wording
from rig.results.record import RunRecord, Verdict
from rig.results.storage import RESULTS, read_run

logger = logging.getLogger(__name__)

INDEX = "history.sqlite"
_SCHEMA = 4
_TABLES = f"""
CREATE TABLE IF NOT EXISTS runs (
    id INTEGER PRIMARY KEY, folder BLOB UNIQUE, stamp TEXT, run_id TEXT, plan TEXT,
    started_at TEXT, verdict TEXT, emulated INTEGER, reanalysed INTEGER, unit_serial TEXT,
    operator TEXT);
CREATE TABLE IF NOT EXISTS readings (
    run INTEGER REFERENCES runs ON DELETE CASCADE, scenario TEXT, metric TEXT, segment TEXT,
    bench TEXT, source TEXT, firmware TEXT, unit TEXT, value REAL, below REAL, above REAL,
    min REAL, max REAL, watched INTEGER);
CREATE TABLE IF NOT EXISTS planned (run INTEGER REFERENCES runs ON DELETE CASCADE, scenario TEXT);
CREATE TABLE IF NOT EXISTS verdicts (
    run INTEGER REFERENCES runs ON DELETE CASCADE, scenario TEXT, verdict TEXT, source TEXT);
CREATE INDEX IF NOT EXISTS verdicts_by_run ON verdicts (run);
CREATE INDEX IF NOT EXISTS planned_by_run ON planned (run);
CREATE INDEX IF NOT EXISTS readings_by_run ON readings (run, watched);
PRAGMA user_version = {_SCHEMA};
"""


@dataclass(frozen=True)
class IndexedRun:
    run_id: str
    plan: str
    started_at: datetime
    verdict: Verdict
    emulated: bool
    reanalysed: bool
    unit_serial: str = ""
    operator: str = ""

    @property
    def remarks(self) -> str:
        marks = [name for name in ("emulated", "reanalysed") if getattr(self, name)]
        marks += [f"unit {self.unit_serial}"] if self.unit_serial else []
        marks += [f"by {self.operator}"] if self.operator else []
        return ", ".join(marks)


class ScenarioVerdict(NamedTuple):
    """One scenario's verdict in one run."""

    folder: str
    started_at: datetime
    plan: str
    scenario: str
    verdict: Verdict
    source: str | None


class History:
    """Queries on an open index."""

    def __init__(self, database: sqlite3.Connection, problems: list[str]) -> None:
        self._database = database
        self.problems = problems  # run folders that could not be read

    def runs(self) -> list[IndexedRun]:
        """List the runs, oldest first. One that was copied to a second folder counts once."""
        rows = self._database.execute(
            "SELECT run_id, plan, started_at, verdict, emulated, reanalysed, unit_serial, "
            "operator FROM runs GROUP BY run_id, started_at ORDER BY started_at, run_id"
        )
        return [
            IndexedRun(
                run_id, plan, datetime.fromisoformat(at), verdict, bool(emulated), bool(again), *who
            )
            for run_id, plan, at, verdict, emulated, again, *who in rows
        ]

    def readings_by_key(
        self, metric: str | None = None, before: datetime | None = None
    ) -> dict[MetricKey, list[MetricReading]]:
        """The watched values, or those matching the pattern `metric`, oldest first.

        A reanalysis is left out, as its captures have been counted already.
        """
        rows = self._database.execute(
            "SELECT plan, scenario, metric, segment, bench, source, run_id, firmware, unit, value, "
            "below, above, min, max, watched FROM runs JOIN readings ON run = id "
            f"WHERE {'metric GLOB :metric' if metric else 'watched = 1'} AND NOT reanalysed "
            "AND id IN (SELECT max(id) FROM runs GROUP BY run_id, started_at) "
            "AND (:before IS NULL OR started_at < :before) ORDER BY started_at, run_id",
            {"metric": metric, "before": before and _sortable(before)},
        )
        found: dict[MetricKey, list[MetricReading]] = {}
        for row in rows:
            found.setdefault(MetricKey._make(row[:6]), []).append(MetricReading._make(row[6:]))
        return found

    def verdicts(self, before: datetime | None = None) -> list[ScenarioVerdict]:
        """List every scenario's verdict, oldest first and without reanalyses."""
        rows = self._database.execute(
            "SELECT folder, started_at, plan, scenario, verdicts.verdict, source "
            "FROM runs JOIN verdicts ON run = id WHERE NOT reanalysed "
            "AND id IN (SELECT max(id) FROM runs GROUP BY run_id, started_at) "
            "AND (:before IS NULL OR started_at < :before) "
            "ORDER BY started_at, run_id, verdicts.rowid",
            {"before": before and _sortable(before)},
        )
        return [
            ScenarioVerdict(os.fsdecode(folder), datetime.fromisoformat(at), *rest)
            for folder, at, *rest in rows
        ]

    def recent_scenarios(self, plan: str, before: datetime | None = None) -> list[str]:
        """The ids in any of the plan's last `ADOPT_AFTER_RUNS` runs that had no selection."""
        return list(dict.fromkeys(name for ids in self._planned(plan, before) for name in ids))

    def vanished(self, plan: str) -> list[str]:
        """Those of `recent_scenarios` that the latest of these runs lacks."""
        latest = set(next(iter(self._planned(plan, None)), []))
        return [name for name in self.recent_scenarios(plan) if name not in latest]

    def _planned(self, plan: str, before: datetime | None) -> list[list[str]]:
        runs = self._database.execute(
            "SELECT id FROM runs WHERE plan = :plan AND id IN (SELECT run FROM planned) "
            "AND (:before IS NULL OR started_at < :before) ORDER BY started_at DESC LIMIT :count",
            {"plan": plan, "before": before and _sortable(before), "count": ADOPT_AFTER_RUNS},
        ).fetchall()
        query = "SELECT scenario FROM planned WHERE run = ? ORDER BY rowid"
        return [[name for (name,) in self._database.execute(query, run)] for run in runs]


def run_folders(results_dir: Path) -> list[Path]:
    if not results_dir.is_dir():
        raise InputError(f"{results_dir}: no such folder; name the one that holds the run folders")
    if (results_dir / RESULTS).is_file():
        raise InputError(f"{results_dir}: is one run; name the folder that holds the run folders")
    return sorted(path.parent for path in results_dir.glob(f"*/{RESULTS}"))


@contextmanager
def open_history(results_dir: Path, rebuild: bool = False) -> Iterator[History]:
    """Open the index and bring it up to date. Where it cannot be written, it is held in memory.

    Args:
        results_dir: The folder that holds the run folders.
        rebuild: Discard the index and read every run again.

    Returns:
        A context manager that gives the open index.

    Raises:
        InputError: `results_dir` is missing, or is a single run.
    """
    folders, path = run_folders(results_dir), results_dir / INDEX
    try:
        if rebuild:
            path.unlink(missing_ok=True)
        database, problems = _synced(path, folders)
    except (OSError, sqlite3.Error) as error:
        logger.info("%s cannot be used", path, exc_info=True)
        database, problems = _synced(":memory:", folders)
        problems.append(
            f"{path}: not used ({error}), so all runs were read; `rig history --rebuild` mends it"
        )
    with closing(database):
        yield History(database, problems)


def _synced(path: Path | str, folders: list[Path]) -> tuple[sqlite3.Connection, list[str]]:
    database = sqlite3.connect(path, timeout=60)
    try:
        if (schema := database.execute("PRAGMA user_version").fetchone()[0]) > _SCHEMA:
            raise sqlite3.DatabaseError("written by a later vitalrig")
        if 0 < schema < _SCHEMA:  # it holds nothing that the run folders do not
            database.executescript(
                "DROP TABLE IF EXISTS verdicts; "
                "DROP TABLE readings; DROP TABLE IF EXISTS planned; DROP TABLE runs;"
            )
        database.executescript(f"PRAGMA foreign_keys = ON;{_TABLES}")
        with database:
            database.execute("BEGIN IMMEDIATE")  # two nightly jobs may share the folder
            return database, _sync(database, folders)
    except BaseException:
        database.close()
        raise


def _sync(database: sqlite3.Connection, folders: list[Path]) -> list[str]:
    """Index new and changed runs, drop deleted ones, and return the errors of unreadable ones."""
    known = set(database.execute("SELECT folder, stamp FROM runs"))
    present = {(bytes(Path(folder.name)), _stamp(folder)): folder for folder in folders}
    database.executemany("DELETE FROM runs WHERE folder = ? AND stamp = ?", known - set(present))
    problems = []
    for key, folder in present.items():
        try:
            if key not in known:
                _insert(database, key, read_run(folder))
        except InputError as error:
            problems.append(str(error))
    return problems


def _stamp(folder: Path) -> str:
    status = (folder / RESULTS).stat()
    return f"{status.st_mtime_ns} {status.st_size}"


def _sortable(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="microseconds")


def _insert(database: sqlite3.Connection, key: tuple[bytes, str], record: RunRecord) -> None:
    facts = (record.run_id, wording.plan_name(record), _sortable(record.started_at))
    kind = (wording.run_verdict(record), wording.is_emulated(record), bool(record.derived_from))
    row = (*key, *facts, *kind, record.unit_serial, record.operator)
    run = database.execute(f"INSERT INTO runs VALUES (NULL{', ?' * len(row)})", row)
    database.executemany(
        f"INSERT INTO readings VALUES (?{', ?' * 13})",
        (
            (run.lastrowid, *metric_key[1:], *reading[1:])
            for metric_key, reading in readings(record)
        ),
    )
    database.executemany(
        "INSERT INTO verdicts VALUES (?, ?, ?, ?)",
        ((run.lastrowid, each.id, each.verdict, each.source) for each in record.scenarios),
    )
    if record.plans and record.selection is None and not record.derived_from:
        ids = ((run.lastrowid, scenario.id) for scenario in record.scenarios)
        database.executemany("INSERT INTO planned VALUES (?, ?)", ids)
