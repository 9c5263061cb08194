"""A worker's side. It is given its jobs, so it reads no plan and needs none of the user's files."""

from __future__ import annotations

import contextlib
import logging
import queue
import shutil
import tempfile
from collections.abc import Generator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pytest
from pydantic import BaseModel

from instruments.base.errors import InputError
from rig.bench.model import Bench
from rig.interrupts import Interrupts
from rig.log import describe_bug, logging_to
from rig.model import updated
from rig.plugin.distribution.transfer import receive_file, send_files
from rig.plugin.items import RECORD, outcome_text
from rig.results.layout import LOG
from rig.results.record import ScenarioRecord
from rig.run.definition import stored_scenario
from rig.run.execute import Executor, capture_names, without_evidence
from rig.run.inputs import Inputs
from rig.run.job import Job
from rig.station.progress import Progress
from rig.station.station import Station

CHANNEL = "vitalrig_channel"
OBSTACLE = "vitalrig_obstacle"  # on a test report: why the worker's bench cannot go on
_LOST = ("stop", "the controller was lost")

_log = logging.getLogger(__name__)


class WorkerSetup(BaseModel):
    version: str
    purpose: str
    run_dir: Path | None  # None for a remote worker, which sends its files back
    bench: dict[str, Any] | None
    node_ids: list[str]
    jobs: dict[int, str]  # its own, as JSON, by their place in `node_ids`


def pytest_configure(config: Any) -> None:
    config.pluginmanager.register(_Worker(config.workerinput[CHANNEL]))


class _WorkerItem(pytest.Item):
    def runtest(self) -> None:
        """The worker does the work, in its hook."""


class _Worker:
    def __init__(self, channel: Any) -> None:
        self._channel = channel
        self._interrupts = Interrupts()
        self._held = contextlib.ExitStack()
        self._held.enter_context(self._interrupts.deferred())
        self._own_dir: Path | None = None
        self._inbox: queue.SimpleQueue[WorkerSetup | None] = queue.SimpleQueue()
        self._station: Station | None = None
        self._obstacle: str | None = None
        self._record: ScenarioRecord | None = None
        channel.setcallback(self._receive, endmarker=_LOST)

    @property
    def _run_dir(self) -> Path:
        return self._setup.run_dir or self._scratch()

    def _scratch(self) -> Path:
        """In the gateway's working folder, so that a capture outlives a lost connection."""
        if self._own_dir is None:
            self._own_dir = Path(tempfile.mkdtemp(prefix="vitalrig-", dir=Path.cwd()))
        return self._own_dir

    def _receive(self, message: tuple[Any, ...]) -> None:
        kind, *arguments = message
        if kind == "file":
            receive_file(self._scratch(), *arguments)
        elif kind == "setup":
            self._inbox.put(WorkerSetup.model_validate_json(arguments[0]))
        else:
            self._interrupts.request(arguments[0])
            if message is _LOST:
                self._inbox.put(None)

    def pytest_collection(self, session: pytest.Session) -> bool:
        if (setup := self._inbox.get()) is None:
            pytest.exit("the controller was lost")
        self._setup = setup
        session.items = [
            _WorkerItem.from_parent(session, name=str(index), nodeid=node_id)
            for index, node_id in enumerate(setup.node_ids)
        ]
        session.testscollected = len(session.items)
        session.config.hook.pytest_collection_finish(session=session)
        return True

    def pytest_runtest_call(self, item: pytest.Item) -> None:
        job = Job.model_validate_json(self._setup.jobs[int(item.name)])
        with logging_to(self._run_dir / LOG):
            try:
                self._record = self._perform(job)
            except InputError as error:
                self._obstacle = str(error)
                self._record = without_evidence(job.record, "invalid", str(error))
            except Exception as error:  # or the controller would get no record and no reason
                _log.exception("%s: the worker failed", job.id)
                self._obstacle = f"the worker failed at {describe_bug(error)}"
                self._record = without_evidence(job.record, "invalid", self._obstacle)
        if self._setup.run_dir is None:
            log = self._run_dir / LOG
            self._channel.send(("log", LOG, 0, log.read_bytes()))
            log.unlink()
        if self._record.verdict != "pass":
            pytest.fail(outcome_text(self._record), pytrace=False)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if self._record is not None:
            halted = self._station.halted if self._station else None
            setattr(report, RECORD, self._record.model_dump_json(by_alias=True))
            setattr(report, OBSTACLE, self._obstacle or halted or self._interrupts.cause)
            self._record = None
        return report

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self) -> None:
        self._held.close()
        if self._own_dir is not None and not self._channel.isclosed():
            shutil.rmtree(self._own_dir, ignore_errors=True)

    def _perform(self, job: Job) -> ScenarioRecord:
        setup, run_dir = self._setup, self._run_dir
        remote = setup.run_dir is None
        if setup.version != version("vitalrig"):
            raise InputError(
                f"the worker has vitalrig {version('vitalrig')}, not {setup.version}; "
                "install the same on both machines"
            )
        if remote and job.record.definition:
            job = updated(job, scenario=stored_scenario(run_dir, job.record))
        if job.needs_bench and self._station is None:
            bench = Bench.model_validate(setup.bench)
            if remote:
                bench = updated(bench, devices=Inputs(run_dir).find(bench.devices))
            self._station = self._held.enter_context(Station(bench, setup.purpose))
        record = Executor(run_dir, self._station, self._interrupts, Progress()).execute(job)
        if remote:
            captures = capture_names(job, run_dir)
            for name in filter(None, [record.series, *([] if job.recorded else captures)]):
                send_files(self._channel.send, run_dir, name)
            for name in captures:
                shutil.rmtree(run_dir / name)
        return record
