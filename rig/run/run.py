"""A run from its first check to its reports, whoever sets the order of its scenarios."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Sequence

from instruments.base.errors import InputError
from rig.interrupts import Interrupts
from rig.results.record import RunRecord, ScenarioRecord
from rig.run.conclusion import conclude
from rig.run.execute import Executor
from rig.run.job import Job, is_finished
from rig.run.journal import Journal
from rig.run.preflight import place
from rig.run.reanalysis import bring_captures
from rig.run.spec import RunSpec
from rig.station.lock import hold_bench
from rig.station.progress import Progress
from rig.station.station import Station


class Run:
    def __init__(self, agenda: RunSpec, interrupts: Interrupts, progress: Progress) -> None:
        self.agenda, self.interrupts, self.progress = agenda, interrupts, progress
        self.jobs: dict[str, Job] = {}
        self.purpose = f"a run of `{agenda.name}`"
        self.setbacks: list[str] = []  # why `--resume` would have something to do
        self._pending: set[str] = set()
        self._station: Station | None = None
        self._journal: Journal | None = None
        self._held = contextlib.ExitStack()

    @property
    def journal(self) -> Journal:
        assert self._journal is not None, "the run has not begun"
        return self._journal

    def begin(self, jobs: Sequence[Job], selection: str | None, here: bool) -> Collection[str]:
        """Check all, take the bench and write the plan to disk. Returns the ids still to run.

        `here` is False where workers hold the benches. `InputError` leaves nothing behind.
        """
        agenda = self.agenda
        if agenda.options.baseline is not None and not agenda.options.baseline.exists():
            raise InputError(f"--baseline {agenda.options.baseline}: no such folder")
        jobs = [job if self.interrupts.requested() else place(job, agenda.benches) for job in jobs]
        if here and agenda.benches and (not jobs or any(job.needs_bench for job in jobs)):
            self._station = self._held.enter_context(Station(agenda.benches[0], self.purpose))
        with contextlib.ExitStack() as trial:  # to refuse now, and not scenario by scenario
            for bench in () if here else (b for b in agenda.benches if b.gateway is None):
                trial.enter_context(hold_bench(bench, self.purpose))
        journal = self._journal = Journal.open(agenda, jobs, selection)
        if agenda.source is not None:
            for job in jobs:
                bring_captures(agenda.source, journal.run_dir, job.record)
        self._pending = {
            record.id
            for record in journal.scenarios.values()
            if not (agenda.resumed and is_finished(record))
        }
        self.jobs = {job.id: journal.current(job) for job in jobs if job.id in self._pending}
        self.progress.start(journal.snapshot(), len(self.jobs))
        return self.jobs.keys()

    def add(self, job: Job) -> None:
        """A scenario that was not known when the run began."""
        job = place(job, self.agenda.benches[:1])
        self.journal.plan(job)
        self.jobs[job.id] = self.journal.current(job)
        self._pending.add(job.id)

    def perform(self, job_id: str) -> ScenarioRecord:
        executor = Executor(self.journal.run_dir, self._station, self.interrupts, self.progress)
        with self.interrupts.caught():
            record = executor.execute(self.jobs[job_id])
            self.settle(record, self._station.halted if self._station else None)
        return record

    def settle(self, record: ScenarioRecord, setback: str | None = None) -> None:
        self.journal.put(record)
        if setback is not None:
            self.setbacks.append(setback)
        if is_finished(record) or not self.interrupts.requested():
            self._pending.discard(record.id)
        self.progress.end(record)

    def end(self) -> RunRecord | None:
        """Release the bench and write the reports. None if the run never began."""
        self._held.close()
        if self._journal is None:
            return None
        unfinished = list(dict.fromkeys(self.setbacks))
        if self._pending:
            cause = self.interrupts.cause or "stopped early"
            unfinished.append(f"{cause}, with {len(self._pending)} of its scenarios still to do")
        return conclude(self._journal, self.agenda, unfinished)
