"""A run from its first check to its reports, whoever sets the order of its scenarios."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Collection, Sequence

from instruments.base.errors import InputError
from rig.interrupts import Interrupts
from rig.log import logging_to
from rig.results.layout import LOG
from rig.results.record import RunRecord, ScenarioRecord
from rig.run.conclusion import conclude
from rig.run.execute import Executor, without_evidence
from rig.run.job import Job, is_finished
from rig.run.journal import Journal
from rig.run.operator import require_operator, unconfirmed_step, with_answers
from rig.run.preflight import place
from rig.run.reanalysis import bring_captures
from rig.run.resume import on_same_devices
from rig.run.spec import RunSpec
from rig.station.lock import hold_bench
from rig.station.progress import Progress
from rig.station.station import Station

_log = logging.getLogger(__name__)


class Run:
    """One run folder in the making: `begin`, then `perform` for each job, then `end`."""

    def __init__(self, spec: RunSpec, interrupts: Interrupts, progress: Progress) -> None:
        self.spec, self.interrupts, self.progress = spec, interrupts, progress
        self.jobs: dict[str, Job] = {}
        self.purpose = f"a run of `{spec.name}`"
        self.obstacles: list[str] = []  # why `--resume` would have something to do
        self._pending: set[str] = set()
        self._station: Station | None = None
        self._bench = 0  # the station's, by its place in the spec's list
        self._journal: Journal | None = None
        self._held = contextlib.ExitStack()
        self._logging = contextlib.ExitStack()

    @property
    def journal(self) -> Journal:
        assert self._journal is not None, "the run has not begun"
        return self._journal

    def begin(self, jobs: Sequence[Job], selection: str | None, local: bool) -> Collection[str]:
        """Check every job, take the bench, and write the planned scenarios to disk.

        Args:
            jobs: Those chosen to run.
            selection: The filter that left planned scenarios out, if any did.
            local: False where workers hold the benches.

        Returns:
            The ids still to run, which are fewer than `jobs` in a resumed run.

        Raises:
            InputError: The run is refused, and nothing is left behind.
        """
        spec = self.spec
        baseline, results = spec.options.baseline, spec.options.results.resolve()
        # On the first night, the baseline is the results folder that this run is about to make.
        if baseline is not None and not baseline.exists() and baseline.resolve() != results:
            raise InputError(f"--baseline {baseline}: no such folder; name that of --results")
        jobs = [job if self.interrupts.requested() else place(job, spec.benches) for job in jobs]
        require_operator(jobs, attended=local and self.progress.attended)
        spec = self.spec = with_answers(spec, self.progress, self.interrupts)
        if local and spec.benches and (not jobs or any(job.needs_bench for job in jobs)):
            self._take_bench(0)
        with contextlib.ExitStack() as trial:  # to refuse now, and not scenario by scenario
            for bench in () if local else (b for b in spec.benches if b.gateway is None):
                trial.enter_context(hold_bench(bench, self.purpose))
        journal = self._journal = Journal.open(spec, jobs, selection)
        with contextlib.suppress(OSError):  # a run can do without its log
            self._logging.enter_context(logging_to(journal.run_dir / LOG))
        _log.info(
            "%s: %d scenarios; %s", journal.run_dir.name, len(jobs), journal.snapshot().versions
        )
        if spec.source is not None:
            for job in jobs:
                bring_captures(spec.source, journal.run_dir, job.record)
        self._pending = {
            record.id
            for record in journal.scenarios.values()
            if not (spec.resumed and is_finished(record))
        }
        self.jobs = {job.id: journal.current(job) for job in jobs if job.id in self._pending}
        self.progress.start(journal.snapshot(), len(self.jobs))
        return self.jobs.keys()

    def add(self, job: Job) -> None:
        """Plan a scenario that was not known when the run began."""
        job = place(job, self.spec.benches[:1] if job.twin is None else self.spec.benches)
        require_operator([job], self.progress.attended)
        self.journal.plan(job)
        self.jobs[job.id] = self.journal.current(job)
        self._pending.add(job.id)

    def perform(self, job_id: str) -> ScenarioRecord:
        """Run one job in this process, and store its record."""
        with self.interrupts.deferred():
            job = self.jobs[job_id]
            halted = self._station and self._station.halted
            if job.needs_bench and (job.twin or 0) != self._bench and not halted:
                self._take_bench(job.twin or 0)
            executor = Executor(self.journal.run_dir, self._station, self.interrupts, self.progress)
            stopping = self.interrupts.requested() or halted
            step = None if stopping else unconfirmed_step(job, self.progress, self.interrupts)
            if step is not None:
                reason = f'the operator did not confirm "{step}"'
                return self.store_result(without_evidence(job.record, "not_run", reason), reason)
            record = executor.execute(job)
            return self.store_result(record, self._station.halted if self._station else None)

    def _take_bench(self, index: int) -> None:
        """Release the bench that is held, and take the one at this place in the spec's list."""
        self._held.close()
        self._station = self._held.enter_context(Station(self.spec.benches[index], self.purpose))
        self._bench = index

    def store_result(self, record: ScenarioRecord, obstacle: str | None = None) -> ScenarioRecord:
        """Write a scenario's record, and return it. `obstacle` says why its bench cannot go on."""
        if self.spec.resumed:
            record = on_same_devices(record, self.journal.scenarios.values())
        _log.info("%s: %s. %s", record.id, record.verdict, "; ".join(record.reasons))
        self.journal.put(record)
        if obstacle is not None:
            self.obstacles.append(obstacle)
        if is_finished(record) or not self.interrupts.requested():
            self._pending.discard(record.id)
        self.progress.end(record)
        return record

    def end(self) -> RunRecord | None:
        """Release the bench and write the reports. None if the run never began."""
        with self._logging:
            self._held.close()
            if self._journal is None:
                return None
            unfinished = list(dict.fromkeys(self.obstacles))
            if self._pending:
                cause = self.interrupts.cause or "stopped early"
                count = len(self._pending)
                unfinished.append(f"{cause}, with {count} of its scenarios still to do")
            try:
                record = conclude(self._journal, self.spec, unfinished)
            except Exception:
                _log.exception("the run could not be concluded")
                raise
            _log.info("the run's verdict is %s. %s", record.verdict, "; ".join(record.reasons))
            return record
