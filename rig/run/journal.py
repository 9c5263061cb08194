"""A run's folder and its record, which is on disk before the first scenario and after each."""

from __future__ import annotations

import contextlib
import itertools
import os
import platform
import time
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from instruments.base.errors import InputError
from rig.atomic import write_atomically
from rig.model import updated
from rig.report.wording import run_verdict
from rig.results.record import RULES, FirstAnalysis, RunRecord, ScenarioRecord, Stored, worst
from rig.results.storage import RESULTS, read_run
from rig.run.compressed_records import CompressedRecords
from rig.run.definition import define
from rig.run.inputs import Inputs
from rig.run.job import Job, file_name
from rig.run.resume import REPORTS
from rig.run.spec import RunSpec
from rig.station.lock import hold

JOURNAL = "journal.jsonl"  # verdicts that results.json may not hold yet; gone after a clean end
_PACKAGES = ("vitalrig", "numpy", "scipy", "pytest", "pyvisa", "pyserial")
_REWRITE_SHARE = 0.05  # of a run's time, which matters once results.json is many megabytes
_ALWAYS_REWRITE_UP_TO = 100  # scenarios


class _Line(Stored):
    schema_version: Literal[1] = Field(default=1, alias="schema")
    scenario: ScenarioRecord


def _first_analysis(source: RunRecord) -> FirstAnalysis | None:
    if source.derived_from is not None:
        return source.first_analysis
    verdicts = {scenario.id: scenario.verdict for scenario in source.scenarios}
    return FirstAnalysis(run_id=source.run_id, verdict=run_verdict(source), scenarios=verdicts)


class Journal:
    """Writes a run's record. It locks the folder until `close`, so no other run resumes it."""

    def __init__(self, run_dir: Path, record: RunRecord) -> None:
        self.run_dir = run_dir
        self.inputs = Inputs(run_dir)
        self.scenarios = CompressedRecords()
        self.scenarios.update((scenario.id, scenario) for scenario in record.scenarios)
        self._record = updated(record, scenarios=())
        self._rewrite_after_s = 0.0
        self._lock = contextlib.ExitStack()
        self._lock.enter_context(hold(str(run_dir.resolve()), f"the run {run_dir}", "its run"))

    @classmethod
    def open(cls, spec: RunSpec, jobs: Sequence[Job], selection: str | None) -> Journal:
        """Start a folder for these jobs, or take up the one that the spec resumes."""
        try:
            journal = cls._reopen(spec.resumed) if spec.resumed else cls._create(spec)
            if not spec.resumed:
                journal._change(selection=selection or spec.selection)
                for job in jobs:
                    journal.plan(job)
            if not spec.plan_jobs or any(job.needs_bench for job in jobs):
                files = dict.fromkeys((*journal._record.benches, *spec.bench_files))
                twin = any(bench.emulated for bench in spec.benches)
                journal._change(benches=tuple(files), emulated=journal._record.emulated or twin)
            journal._change(unit_serial=spec.options.serial, operator=spec.options.operator)
            journal._write()
        except OSError as error:
            raise InputError(
                f"{error.filename or spec.options.results}: cannot be written: "
                f"{error.strerror}; choose another folder with --results"
            ) from error
        return journal

    @classmethod
    def _create(cls, spec: RunSpec) -> Journal:
        now = datetime.now(UTC)
        spec.options.results.mkdir(parents=True, exist_ok=True)
        for count in itertools.count(1):
            suffix = f"-{count}" if count > 1 else ""
            run_id = f"{now:%Y%m%d-%H%M%S}-{file_name(spec.name)}{suffix}"
            with contextlib.suppress(FileExistsError):
                (spec.options.results / run_id).mkdir()
                break
        source = read_run(spec.source) if spec.source else None
        record = RunRecord(
            run_id=run_id,
            started_at=now,
            seed=spec.seed,
            plans=spec.plan_files,
            requirement_lists=spec.requirement_lists,
            properties=spec.properties,
            benches=source.benches if source else (),
            emulated=source.emulated if source else False,
            derived_from=source.run_id if source else None,
            first_analysis=_first_analysis(source) if source else None,
            rules=RULES,
            versions={"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
        )
        return cls(spec.options.results / run_id, record)

    @classmethod
    def _reopen(cls, run_dir: Path) -> Journal:
        journal = cls(run_dir, read_run(run_dir))
        journal._change(reasons=(), measurements=(), finished=False, finished_at=None, rules=RULES)
        for name in REPORTS:
            (run_dir / name).unlink(missing_ok=True)
        path = run_dir / JOURNAL
        for text in path.read_bytes().splitlines() if path.exists() else ():
            with contextlib.suppress(ValidationError):  # a crash may have cut a line short
                scenario = _Line.model_validate_json(text).scenario
                journal.scenarios[scenario.id] = scenario
        return journal

    def plan(self, job: Job) -> None:
        definition = define(job.scenario, self.inputs)
        self.scenarios[job.id] = updated(job.record, definition=definition)

    def current(self, job: Job) -> Job:
        """The job with what this run already knows of it."""
        return updated(job, record=self.scenarios[job.id])

    def put(self, scenario: ScenarioRecord) -> None:
        """Store a record. On a full disk it stays in memory, and `close` tries once more."""
        self.scenarios[scenario.id] = scenario
        with contextlib.suppress(OSError):
            with (self.run_dir / JOURNAL).open("ab") as file:
                file.write(b"\n" + _Line(scenario=scenario).model_dump_json(by_alias=True).encode())
                file.flush()
                os.fsync(file.fileno())
            small = len(self.scenarios) <= _ALWAYS_REWRITE_UP_TO
            if small or time.monotonic() >= self._rewrite_after_s:
                self._write()

    def snapshot(self) -> RunRecord:
        return updated(self._heading(), scenarios=tuple(self.scenarios.values()))

    def _heading(self) -> RunRecord:
        record = self._record
        verdicts = list(self.scenarios.verdicts.values()) or ["not_run"]
        verdicts += [each.verdict for each in record.measurements if each.verdict]
        changes = {
            "verdict": worst(verdicts if record.finished else [*verdicts, "not_run"]),
            "emulated": record.emulated or self.scenarios.any_emulated,
        }
        return updated(record, **changes)

    def close(self, conclusions: Mapping[str, Any]) -> RunRecord:
        """Write the record for the last time, with these fields of it set."""
        with self._lock:
            self._change(finished_at=datetime.now(UTC), **conclusions)
            self._write()
            (self.run_dir / JOURNAL).unlink(missing_ok=True)
        return self.snapshot()

    def _change(self, **changes: Any) -> None:
        self._record = updated(self._record, **changes)

    def _write(self) -> None:
        began_s = time.monotonic()
        write_atomically(self.run_dir / RESULTS, self.scenarios.json_of(self._heading()))
        self._rewrite_after_s = began_s + (time.monotonic() - began_s) / _REWRITE_SHARE
