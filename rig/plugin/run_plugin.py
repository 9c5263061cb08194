"""Makes a run of a pytest session. It alone writes the run's record, also for workers."""

from __future__ import annotations

import contextlib
from collections.abc import Generator, Mapping
from pathlib import Path
from typing import Any

import pytest

from instruments.base.errors import DeviceError, InputError
from rig.interrupts import Interrupts
from rig.plugin.distribution.controller import Distribution
from rig.plugin.items import PlanFile, ScenarioItem, run_failures
from rig.plugin.python_scenarios import PythonScenarios
from rig.plugin.terminal import PytestTerminal
from rig.results.record import EXIT_STATUS, RunRecord, ScenarioRecord
from rig.run.job import Job
from rig.run.run import Run
from rig.run.spec import PlanJobs, RunSpec
from rig.station.progress import Progress


class RunPlugin:
    """Collects plans as tests, and begins and ends their run.

    Args:
        spec: What to run.
        named: By plan, the ids given as `plan.yaml::id`.
        interrupts: Through which the caller may ask for a stop.
        progress: Shows the run; pytest's terminal by default.
    """

    def __init__(
        self,
        spec: RunSpec,
        named: Mapping[Path, set[str]] | None = None,
        interrupts: Interrupts | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.spec = spec
        self.terminal = PytestTerminal()
        self.run = Run(spec, interrupts or Interrupts(), progress or self.terminal)
        self.python = PythonScenarios(self.run)
        self.record: RunRecord | None = None
        self.error: InputError | DeviceError | None = None
        self._named = named or {}
        self._distribution: Distribution | None = None
        self._deselected = False
        self._others_failed = False
        self._signals = contextlib.ExitStack()

    @pytest.hookimpl(tryfirst=True)
    def pytest_configure(self, config: pytest.Config) -> None:
        config.add_cleanup(self._signals.close)
        config.pluginmanager.register(self.terminal)
        config.pluginmanager.register(self.python)
        if self.spec.plan_jobs:
            self._signals.enter_context(self.run.interrupts.deferred())
            with self._refusing():
                self._distribution = Distribution.where_needed(config, self.run)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_collection_modifyitems(
        self, session: pytest.Session, items: list[pytest.Item]
    ) -> Generator[None]:
        items[:0] = [item for part in self.spec.plan_jobs for item in self._collect(session, part)]
        yield

    def pytest_deselected(self) -> None:
        self._deselected = True

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        if not session.config.option.collectonly and not session.testsfailed:
            with self._refusing():
                self._begin(session)
        return (yield)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Generator[None, object, object]:
        ours = isinstance(item, ScenarioItem)
        as_in_plain_pytest = self.run.interrupts.raising(KeyboardInterrupt)
        with contextlib.nullcontext() if ours else as_in_plain_pytest:
            result = yield
        if self.run.interrupts.cause is not None:
            item.session.shouldstop = self.run.interrupts.cause
        return result

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        self._others_failed |= report.failed and not (
            isinstance(item, ScenarioItem) or self.python.covers(item)
        )
        return report

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        try:
            with self.run.interrupts.deferred():
                self.record = self.run.end()
        except (InputError, DeviceError) as error:
            self.error, session.exitstatus = error, 3
            self.terminal.problem = str(error)
        if self.record is not None:
            self.terminal.outcome = (self.record, self.run.journal.run_dir)
            status = 1 if self._others_failed else EXIT_STATUS[self.record.verdict]
            all_done = exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED  # a resumed run's reports
            session.exitstatus = status or (0 if all_done else exitstatus)
            for report in run_failures(self.record, session.testsfailed > 0):
                session.config.hook.pytest_runtest_logreport(report=report)

    def _collect(self, session: pytest.Session, part: PlanJobs) -> list[Any]:
        ids = self._named.get(part.path)
        if ids and (unknown := ids - {job.scenario.id for job in part.jobs}):
            with self._refusing():
                raise InputError(f"{part.path}: has no scenario `{min(unknown)}`")
        path = part.path.absolute()
        inside = path.is_relative_to(session.config.rootpath)
        plan = PlanFile.from_parent(
            session,
            name=path.name,
            path=path,
            nodeid=(path.relative_to(session.config.rootpath) if inside else path).as_posix(),
            jobs=[job for job in part.jobs if not ids or job.scenario.id in ids],
            perform=self._perform,
        )
        return list(session.genitems(plan))

    def _perform(self, job: Job) -> ScenarioRecord:
        with self.terminal.uncaptured():
            return self.run.perform(job.id)

    def _begin(self, session: pytest.Session) -> None:
        chosen = [item for item in session.items if isinstance(item, ScenarioItem)]
        keyword = session.config.getoption("keyword", "")
        if self.spec.plan_jobs and not session.items:
            raise InputError(f"-k {keyword!r} matches no scenario; `rig check` lists them")
        partial = self._deselected or len(chosen) < len(self.spec.jobs)
        selection = (f"-k {keyword}" if keyword else "pytest's selection") if partial else None
        if shared := hasattr(session.config, "workerinput"):  # `pytest -n` on Python tests
            selection = "one xdist worker's share"
        distribution = self._distribution
        if distribution is not None and len(chosen) < len(session.items):
            raise InputError("several benches or workers run only plans; run other tests apart")
        if not chosen and not any(map(self.python.covers, session.items)):
            return
        due = self.run.begin([item.job for item in chosen], selection, local=distribution is None)
        self.python.plan([] if shared else session.items)
        session.items[:] = [
            item
            for item in session.items
            if not isinstance(item, ScenarioItem) or item.job.id in due
        ]
        session.testscollected = len(session.items)
        if distribution is not None:
            distribution.deal([item for item in chosen if item.job.id in due])

    @contextlib.contextmanager
    def _refusing(self) -> Generator[None]:
        try:
            yield
        except InputError as error:
            self.error = error
            pytest.exit(str(error), returncode=2)
