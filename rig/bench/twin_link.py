"""The rig's side of the twin: start it, set its scene, share its time. It never imports it."""

from __future__ import annotations

import contextlib
import errno
import json
import logging
import os
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from instruments.base.clock import Clock, MonotonicClock
from instruments.base.errors import DeviceError, InputError
from rig.bench.emulation import TwinLink
from rig.bench.model import Bench
from rig.bench.twin_clock import LAUNCHED, ClockPage, TwinClock, TwinOutput, twin_is_gone
from rig.plan.cabin import Cabin

_log = logging.getLogger(__name__)

_START_TIMEOUT_S = 120.0
_CONTROL_TIMEOUT_S = 60.0
_STOP_TIMEOUT_S = 10.0


@contextlib.contextmanager
def launch_twin(bench: Bench) -> Iterator[Bench]:
    """Run a twin in a child process for the length of a `with` block.

    Args:
        bench: A bench with an `emulate` section.

    Returns:
        A context manager that gives the bench with the addresses of its emulators.

    Raises:
        InputError: The twin refuses the bench.
        DeviceError: The twin crashed or timed out while starting.
    """
    # Its own session keeps Ctrl-C from it, so that the table can still be stopped.
    # It watches its standard input, which closes when this process dies.
    command = [sys.executable, "-P", "-m", "rig.twin", "--child"]
    with (
        tempfile.TemporaryFile("a+b") as messages,
        subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=messages,
            start_new_session=True,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": _import_path()},
        ) as process,
    ):
        output, link = TwinOutput(messages), None
        try:
            resolved = _handshake(process, bench, output)
            link = resolved.twin
            assert link is not None
            LAUNCHED[link.clock_file] = output
            yield resolved
        finally:
            if link is not None:
                del LAUNCHED[link.clock_file]
                if output.crash() or process.poll():
                    _log.warning("the twin ended early: %s", output.crash() or output.text())
                    print(f"The twin ended early:\n{output.text()}", file=sys.stderr)
            process.terminate()
            try:
                process.wait(_STOP_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                process.kill()


def _import_path() -> str:
    """The twin must be this very copy of the package, however it came to be imported."""
    root = str(Path(__file__).parents[2])
    return os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))


def _handshake(process: subprocess.Popen[bytes], bench: Bench, output: TwinOutput) -> Bench:
    assert process.stdin is not None and process.stdout is not None
    timeout = threading.Timer(_START_TIMEOUT_S, process.kill)
    timeout.start()
    try:
        with contextlib.suppress(BrokenPipeError):
            process.stdin.write(bench.model_dump_json(by_alias=True).encode() + b"\n")
            process.stdin.flush()
        line = process.stdout.readline()
    finally:
        timeout.cancel()
        timeout.join()
    if line:
        return Bench.model_validate(json.loads(line))
    if process.wait() == 2:
        raise InputError(output.text().removeprefix("error: "))
    raise DeviceError(f"the twin did not start: {output.crash() or output.text()[-2000:]}")


def bench_clock(bench: Bench) -> Clock:
    """The clock that this bench's drivers and recorder must use."""
    if bench.twin is None or bench.twin.emulation.speed == 1:
        return MonotonicClock()
    return TwinClock(bench.twin)


def disk_check(bench: Bench) -> Callable[[], None]:
    """A call to make before each write. It fails as a full disk would, when the twin says so."""
    if bench.twin is None or all(f.kind != "full_disk" for f in bench.twin.emulation.faults):
        return lambda: None
    page = ClockPage.of(bench.twin)

    def check() -> None:
        if page.disk_full:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    return check


class TwinControl:
    """Tells a running twin what happens next."""

    def __init__(self, link: TwinLink) -> None:
        self._link, self._address = link, (link.host, link.control_port)

    def begin(self, seed: int, scenario_id: str, attempt: int = 1) -> None:
        """Before the devices are opened: draw clocks, delays and noise, and arm the faults."""
        self._ask("begin", seed=seed, scenario_id=scenario_id, attempt=attempt)

    def set_scene(
        self, cabin: Cabin, seed: int, zero_s: float, scenario_id: str, attempt: int = 1
    ) -> None:
        """Put occupants and objects in the twin's cabin.

        Args:
            cabin: The scene.
            seed: Fixes all that the scene leaves to chance.
            zero_s: The time on the bench's clock at which scenario time is zero.
            scenario_id: Selects the faults to inject.
            attempt: Counts from 1, and also selects the faults.

        Raises:
            DeviceError: The twin has stopped, or refuses the scene.
        """
        scene = cabin.model_dump(mode="json", by_alias=True, include=set(Cabin.model_fields))
        self._ask(
            "set_scene",
            cabin=scene,
            seed=seed,
            zero_s=zero_s,
            scenario_id=scenario_id,
            attempt=attempt,
        )

    def truth(self) -> list[dict[str, Any]]:
        """What really happened since `begin`. For testing the rig, never for a verdict."""
        events: list[dict[str, Any]] = self._ask("truth")
        return events

    def _ask(self, request: str, **arguments: Any) -> Any:
        message = json.dumps({"schema": 1, "request": request, "arguments": arguments})
        try:
            with socket.create_connection(self._address, _CONTROL_TIMEOUT_S) as line:
                line.sendall(message.encode() + b"\n")
                with line.makefile("rb") as replies:
                    reply = json.loads(replies.readline())
        except (OSError, ValueError) as error:
            raise twin_is_gone(self._link, error) from error
        if "error" in reply:
            _log.error("%s\n%s", reply["error"], reply.get("traceback", ""))
            raise DeviceError(f"the twin refused {request}: {reply['error']}")
        return reply["result"]
