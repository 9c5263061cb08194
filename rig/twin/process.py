"""Runs a twin: as a process of its own, or in a thread."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import selectors
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from instruments.base.errors import InputError
from rig.atomic import replacing
from rig.bench.emulation import TwinLink
from rig.bench.model import Bench
from rig.bench.twin_clock import CRASH_PREFIX, ClockPage
from rig.model import updated
from rig.twin.control import ControlServer
from rig.twin.crash import describe_crash
from rig.twin.loop import EventLoop
from rig.twin.twin import Twin

_log = logging.getLogger(__name__)

_ORPHAN_S = 10.0  # long enough for the table's watchdog to stop the table
_HEADER = "# Written by a running twin. The addresses hold only while it runs.\n"


def serve(
    bench: Bench,
    announce: Callable[[Bench], None],
    stop: threading.Event,
    orphaned: threading.Event | None = None,
) -> None:
    """Emulate a bench until `stop` is set.

    Args:
        bench: A bench with an `emulate` section.
        announce: Called once the emulators listen, with the bench and their addresses.
        stop: Ends the emulation when set.
        orphaned: Once set, time no longer waits for a host to read.

    Raises:
        InputError: The bench has no `emulate` section.
    """
    if (emulation := bench.emulate) is None:
        raise InputError(
            f"the bench {bench.name!r} has no `emulate` section; add one and remove its addresses"
        )
    emulated = updated(bench, devices=bench.emulated_devices)
    if len(emulated.devices) < len(bench.devices):
        emulation = updated(emulation, speed=1)  # the other devices live in real time
    with contextlib.ExitStack() as stack:
        folder = Path(
            stack.enter_context(
                tempfile.TemporaryDirectory(prefix="rig-twin-", ignore_cleanup_errors=True)
            )
        )
        selector = stack.enter_context(selectors.SelectSelector())  # epoll waits in whole ms
        with _crash_logged():
            twin = Twin(emulated, emulation, folder, selector, time.monotonic(), orphaned or stop)
        stack.callback(twin.close)
        control = stack.enter_context(contextlib.closing(ControlServer(twin)))
        page = ClockPage(folder / "clock", create=True)
        loop = stack.enter_context(contextlib.closing(EventLoop(twin, page)))
        link = TwinLink(
            host="127.0.0.1",
            control_port=control.port,
            wake_port=loop.wake_port,
            clock_file=folder / "clock",
            emulation=emulation,
        )
        announce(_with_addresses(bench, twin, link))
        with _crash_logged():  # before any port closes, so that the rig finds the cause at once
            while not stop.is_set():
                loop.run_once()


@contextlib.contextmanager
def _crash_logged() -> Iterator[None]:
    """Log a bug. In the rig's child process this goes to standard error, which the rig reads."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        _log.exception("%s%s", CRASH_PREFIX, describe_crash(error))
        raise


def _with_addresses(bench: Bench, twin: Twin, link: TwinLink) -> Bench:
    data = bench.model_dump(mode="json", by_alias=True)
    for name, emulator in twin.emulators.items():
        data["devices"][name].update(emulator.addresses)
    return Bench.model_validate(data | {"emulate": None, "twin": link})


def write_bench(bench: Bench, path: Path) -> None:
    """Write it whole or not at all, since a script may be waiting for the file to appear."""
    yaml = YAML(typ="safe", pure=True)
    yaml.default_flow_style = False
    yaml.representer.sort_base_mapping_type_on_output = False
    try:
        if path.exists() and not path.read_bytes().startswith(_HEADER.encode().strip()):
            raise InputError(f"{path}: exists and was not written by a twin; choose another name")
        with replacing(path) as partial, partial.open("w", encoding="utf-8") as file:
            file.write(_HEADER)
            yaml.dump(bench.model_dump(mode="json", by_alias=True, exclude_none=True), file)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error


def stop_on_signals() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


def serve_parent() -> None:
    """Take a bench on standard input, answer on standard output, and outlive nobody."""
    bench = Bench.model_validate(json.loads(sys.stdin.buffer.readline()))
    logging.basicConfig(format="%(message)s")  # to standard error, where the rig looks for a crash
    stop, orphaned = stop_on_signals(), threading.Event()

    def watch_parent() -> None:
        while os.read(sys.stdin.fileno(), 1):
            pass
        orphaned.set()
        time.sleep(_ORPHAN_S)
        stop.set()

    threading.Thread(target=watch_parent, daemon=True).start()
    answers, sys.stdout = sys.stdout, sys.stderr

    def announce(resolved: Bench) -> None:
        answers.buffer.write(resolved.model_dump_json(by_alias=True).encode() + b"\n")
        answers.flush()

    serve(bench, announce, stop, orphaned)


@contextlib.contextmanager
def running(bench: Bench) -> Iterator[Bench]:
    """A twin in a thread of this process, which starts faster. Its errors are raised here."""
    resolved: Future[Bench] = Future()
    stop = threading.Event()
    with ThreadPoolExecutor(1, "twin") as pool:
        served = pool.submit(serve, bench, resolved.set_result, stop)
        try:
            either: list[Future[Any]] = [resolved, served]
            wait(either, return_when="FIRST_COMPLETED")
            yield resolved.result(0)
        finally:
            stop.set()
            served.result()
