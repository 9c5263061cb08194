"""Carries out jobs: record, judge, and try again where the evidence was bad."""

from __future__ import annotations

import itertools
import logging
import shutil
from dataclasses import dataclass
from pathlib import Path

from instruments.base.errors import InputError
from rig.capture.files import save_replay
from rig.capture.manifest import read_manifest, write_manifest
from rig.capture.store import is_capture
from rig.interrupts import Interrupts, StopRequested
from rig.log import describe_bug
from rig.model import updated
from rig.results.layout import CAPTURES, SERIES
from rig.results.record import Attempt, ScenarioRecord, Verdict
from rig.run.job import Job, file_name
from rig.run.rejudge import judge_capture, save_series
from rig.station.attempt import CaptureAttempt
from rig.station.progress import Progress
from rig.station.station import Station

_log = logging.getLogger(__name__)


def without_evidence(record: ScenarioRecord, verdict: Verdict, reason: str) -> ScenarioRecord:
    """Give a record a verdict that rests on no measurement."""
    return updated(record, verdict=verdict, reasons=(reason,))


@dataclass
class Executor:
    """Runs jobs one at a time. `station` is None where no job needs a bench."""

    run_dir: Path
    station: Station | None
    interrupts: Interrupts
    progress: Progress

    def execute(self, job: Job) -> ScenarioRecord:
        """Record or copy a job's capture, and judge it. Every failure becomes a verdict."""
        if self.interrupts.requested():
            return self._skipped(job, f"{self.interrupts.cause} before it started")
        if job.needs_bench and self.station is not None and self.station.halted:
            return self._skipped(job, f"not started after a safety stop: {self.station.halted}")
        self.progress.begin(job.scenario)
        try:
            return self._on_bench(job) if job.needs_bench else self._from_files(job)
        except OSError as error:
            reason = f"cannot write to {self.run_dir}: {error.strerror or error}"
            return without_evidence(job.record, "invalid", reason)
        except InputError as error:
            return without_evidence(job.record, "invalid", str(error))

    def _skipped(self, job: Job, why: str) -> ScenarioRecord:
        untouched = job.record.verdict == "not_run"
        return without_evidence(job.record, "not_run", why) if untouched else job.record

    def _from_files(self, job: Job) -> ScenarioRecord:
        record = job.record
        if job.recorded and record.capture is None:
            return record
        if not job.recorded and job.scenario.replay is not None:
            self.progress.stage("copying the files")
            record = updated(record, capture=_capture_name(job, 1))
            folder = self.run_dir / _capture_name(job, 1)
            shutil.rmtree(folder, ignore_errors=True)  # an interrupted run's copies
            save_replay(folder, job.scenario.replay, record.definition)
        return self._judge(job, record)[0]

    def _on_bench(self, job: Job) -> ScenarioRecord:
        assert self.station is not None and job.record.seed is not None
        attempts = list(job.record.attempts)
        blank = updated(job.record, measurements=(), observations=())
        retries = job.retries
        while True:
            name = _capture_name(job, len(attempts) + 1)
            record = updated(blank, capture=name, attempts=tuple(attempts))
            # A run that died has left its capture. Judging it first keeps a crash, or a kill,
            # from giving a failing radar a second chance.
            left_over = (self.run_dir / name).exists()
            if not left_over:
                attempt = CaptureAttempt(
                    self.station, self.run_dir / name, self.interrupts, self.progress
                )
                attempt.record(job.scenario, record.definition, job.record.seed, len(attempts) + 1)
            record, repeatable = self._judge(job, record)
            if left_over and record.series is None and record.verdict != "fail":
                repeat = not self.interrupts.requested()
            else:
                stopping = self.interrupts.requested() or self.station.halted
                repeat = record.verdict == "invalid" and repeatable and retries > 0 and not stopping
                retries -= 1
            if not repeat:
                return record
            _log.warning("%s: repeating an invalid attempt: %s", job.id, "; ".join(record.reasons))
            attempts.append(Attempt(**record.model_dump(include=set(Attempt.model_fields))))

    def _judge(self, job: Job, record: ScenarioRecord) -> tuple[ScenarioRecord, bool]:
        """Judge the record's capture. Also returns whether recording again could change that."""
        assert record.capture is not None
        folder = self.run_dir / record.capture
        self.progress.stage("analysing")
        try:
            if is_capture(folder) and not read_manifest(folder).complete:
                return judge_capture(self.run_dir, record, job.scenario)[0], True
            with self.interrupts.raising():
                judged, series = judge_capture(self.run_dir, record, job.scenario)
        except StopRequested:
            self.interrupts.request("interrupted")
            reason = f"{self.interrupts.cause} before its capture was judged"
            return without_evidence(record, "not_run", reason), False
        except InputError as error:
            return without_evidence(record, "invalid", str(error)), False
        except Exception as error:  # a bug in the analysis spoils this scenario, not the run
            _log.exception("%s: the analysis failed", job.id)
            reason = f"the rig's analysis failed at {describe_bug(error)}"
            return without_evidence(record, "invalid", reason), False
        if not job.recorded:
            changes = {"alignment": judged.streams, "plan_sha256": job.plan_sha256}
            write_manifest(folder, updated(read_manifest(folder), **changes))
        name = f"{SERIES}/{file_name(job.id)}.npz"
        save_series(self.run_dir / name, series)
        return updated(judged, series=name), True


def capture_names(job: Job, run_dir: Path) -> list[str]:
    """The job's captures that are in this folder, oldest first."""
    if job.recorded:
        return [name for name in filter(None, [job.record.capture]) if (run_dir / name).is_dir()]
    names = (_capture_name(job, attempt) for attempt in itertools.count(1))
    return list(itertools.takewhile(lambda name: (run_dir / name).is_dir(), names))


def _capture_name(job: Job, attempt: int) -> str:
    return f"{CAPTURES}/{file_name(job.id)}" + (f".{attempt}" if attempt > 1 else "")
