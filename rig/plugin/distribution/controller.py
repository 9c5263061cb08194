"""The controller's side: starts the workers, sets them up, and takes in what they found."""

from __future__ import annotations

import contextlib
import dataclasses
import logging
import os
import threading
from collections.abc import Generator, Sequence
from importlib.metadata import version
from pathlib import PurePosixPath
from typing import Any

import pytest
from execnet.gateway_bootstrap import HostNotFound

from instruments.base.errors import InputError
from rig.model import updated
from rig.plugin.distribution.lanes import Lane, deal, lanes_for
from rig.plugin.distribution.scheduler import LaneScheduler, lane_number
from rig.plugin.distribution.transfer import receive_file, send_files
from rig.plugin.distribution.worker import CHANNEL, OBSTACLE, WorkerSetup
from rig.plugin.items import RECORD, ScenarioItem
from rig.results.layout import CAPTURES, LOG, SERIES
from rig.results.record import ScenarioRecord
from rig.run.execute import capture_names, without_evidence
from rig.run.inputs import INPUTS
from rig.run.run import Run

# No word here may be a path that exists, or xdist would try to send it to a remote worker.
ISOLATED = (
    *(f"--config-file={os.devnull}", "--rootdir=.", "--noconftest", "--assert=plain"),
    *("--disable-plugin-autoload", "-pxdist.plugin", "-pno:terminal", "-pno:capture"),
    *("-pno:cacheprovider", "-pno:faulthandler", "-pno:logging", "-pno:warnings"),
    *("-pno:unraisableexception", "-pno:threadexception", "-pno:tmpdir", "-pno:legacypath"),
)
_RESTARTS_PER_LANE = 3
_POLL_S = 0.05

_log = logging.getLogger(__name__)


class Distribution:
    def __init__(self, run: Run, lanes: list[Lane]) -> None:
        self._run, self._lanes = run, lanes
        self._items: list[ScenarioItem] = []
        self._channels: dict[Any, Any] = {}  # by node
        self._sending = threading.Lock()
        self._lost: dict[Any, str] = {}  # by node: why its files did not arrive
        self._stop_early: str | None = None

    @classmethod
    def where_needed(cls, config: pytest.Config, run: Run) -> Distribution | None:
        """Set xdist's options, before it reads them, to one worker for each lane."""
        lanes = lanes_for(run.spec)
        alone = config.option.collectonly or (len(lanes) == 1 and lanes[0].gateway is None)
        if not hasattr(config.option, "tx"):
            if not alone:
                raise InputError("several benches or workers need the plugin pytest-xdist")
            return None
        if alone:
            config.option.dist, config.option.tx = "no", []
            return None
        config.option.dist = "load"
        config.option.tx = [f"{lane.gateway or 'popen'}//lane={n}" for n, lane in enumerate(lanes)]
        # xdist gives up on the whole run if it cannot reach a remote worker's machine again.
        remote = any(lane.gateway for lane in lanes)
        config.option.maxworkerrestart = str(0 if remote else _RESTARTS_PER_LANE * len(lanes))
        config.pluginmanager.register(distribution := cls(run, lanes))
        return distribution

    def deal(self, items: Sequence[ScenarioItem]) -> None:
        self._items = list(items)
        deal([self._run.jobs[item.job.id] for item in items], self._lanes)

    @pytest.hookimpl(wrapper=True)
    def pytest_sessionstart(self, session: pytest.Session) -> Generator[None]:
        config = session.config
        worker_arguments = (*ISOLATED, "-prig.plugin.distribution.worker")
        config.invocation_params = dataclasses.replace(
            config.invocation_params, args=worker_arguments
        )
        try:
            yield
        except (OSError, EOFError, HostNotFound) as error:
            gateways = ", ".join(lane.gateway for lane in self._lanes if lane.gateway)
            pytest.exit(f"a worker cannot be reached ({gateways}): {error!r}", returncode=2)

    def pytest_xdist_setupnodes(self, config: pytest.Config) -> None:
        """A remote worker has its own installation, so xdist need not copy pytest there."""
        session: Any = config.pluginmanager.get_plugin("dsession")
        session.nodemanager.roots = []

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection(self, session: pytest.Session) -> bool:
        """xdist leaves this to the workers, but the record must be on disk before they start."""
        session.perform_collect()
        return True

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtestloop(self) -> Generator[None, object, object]:
        done = threading.Event()
        relay = threading.Thread(target=self._relay_stops, args=(done,), daemon=True)
        relay.start()
        try:
            return (yield)
        finally:
            done.set()
            relay.join()

    @pytest.hookimpl(tryfirst=True)
    def pytest_xdist_make_scheduler(self) -> LaneScheduler:
        return LaneScheduler(self._lanes, [item.nodeid for item in self._items])

    def pytest_configure_node(self, node: Any) -> None:
        channel = node.workerinput[CHANNEL] = node.gateway.newchannel()
        channel.setcallback(lambda message: self._receive(node, *message))
        self._channels[node] = channel

    def pytest_testnodeready(self, node: Any) -> None:
        run, lane = self._run, self._lanes[lane_number(node)]
        journal, jobs = run.journal, [run.jobs[item.job.id] for item in self._items]
        bench = None if lane.bench is None else run.spec.benches[lane.bench]
        if bench is not None and lane.gateway:
            bench = updated(bench, devices=journal.inputs.keep(bench.devices))
        if lane.gateway:
            captures = (c for i in lane.pending for c in capture_names(jobs[i], journal.run_dir))
            for name in (INPUTS, *captures):
                send_files(lambda message: self._send(node, message), journal.run_dir, name)
        setup = WorkerSetup(
            version=version("vitalrig"),
            purpose=run.purpose,
            run_dir=None if lane.gateway else journal.run_dir.resolve(),
            bench=bench and bench.model_dump(mode="json", by_alias=True),
            node_ids=[item.nodeid for item in self._items],
            jobs={
                i: jobs[i].model_dump_json(by_alias=True, exclude_unset=True) for i in lane.pending
            },
        )
        self._send(node, ("setup", setup.model_dump_json()))

    def pytest_runtest_logreport(self, report: Any) -> None:
        if not hasattr(report, RECORD):
            return
        record = ScenarioRecord.model_validate_json(getattr(report, RECORD))
        if (lost := self._lost.pop(report.node, None)) and record.verdict != "fail":
            record = updated(without_evidence(record, "invalid", lost), series=None)
            report.outcome, report.longrepr = "failed", lost
        self._run.store_result(record, getattr(report, OBSTACLE, None) or lost)
        if report.failed and report.node.config.option.maxfail == 1:
            self._stop_early = "stopped after the first scenario that did not pass"

    def pytest_handlecrashitem(self, crashitem: str, report: Any) -> None:
        job = next(self._run.jobs[item.job.id] for item in self._items if item.nodeid == crashitem)
        reason = f"the worker {report.node.gateway.id} crashed while it had `{job.id}`"
        left = capture_names(job, self._run.journal.run_dir)
        record = updated(job.record, **({"capture": left[-1]} if left else {}))
        self._run.store_result(without_evidence(record, "invalid", reason), reason)

    def pytest_testnodedown(self, node: Any, error: object) -> None:
        if error:
            _log.error("the worker %s went down: %s", node.gateway.id, error)
        self._channels.pop(node, None)

    def _send(self, node: Any, message: tuple[object, ...]) -> None:
        """xdist will report a worker that can no longer be reached."""
        with self._sending, contextlib.suppress(OSError, KeyError):
            self._channels[node].send(message)

    def _receive(self, node: Any, kind: str, name: str, offset: int, data: bytes) -> None:
        if kind == "log":
            with contextlib.suppress(OSError), (self._run.journal.run_dir / LOG).open("ab") as log:
                log.write(data)
            return
        try:
            parts = PurePosixPath(name).parts
            if parts[0] not in (CAPTURES, SERIES) or ".." in parts:
                raise InputError(f"{name} is not a capture")
            receive_file(self._run.journal.run_dir, name, offset, data)
        except (OSError, InputError) as error:
            self._lost[node] = f"its files did not come back from the worker: {error}"

    def _relay_stops(self, done: threading.Event) -> None:
        told: set[Any] = set()
        while not done.wait(_POLL_S):
            cause = self._run.interrupts.cause or self._stop_early
            for node in set(self._channels) - told if cause else ():
                self._run.interrupts.request(cause or "")
                self._send(node, ("stop", cause))
                told.add(node)
