"""A process of its own that stops the table if the rig dies or hangs.

It reads a pipe: one line of JSON that names the devices, then a line for each heartbeat, which
holds the time of the trigger or, at rest, nothing. The system closes the pipe however the rig
ends, even by SIGKILL. What each ride plays is in a folder that the two processes share.
"""

from __future__ import annotations

import contextlib
import importlib
import json
import logging
import os
import pkgutil
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from instruments.base.clock import Clock, MonotonicClock
from instruments.base.errors import DeviceError
from rig.table.safety.background import in_background, print_alarm
from rig.table.safety.stop import Stop, StopOrder, claim_first_ramp

if TYPE_CHECKING:
    from rig.bench.emulation import TwinLink
    from rig.bench.entry import DeviceEntry

logger = logging.getLogger(__name__)

HEARTBEAT_TIMEOUT_S = 3.0
_FAST_TWIN_TIMEOUT_S = 60.0  # its time waits for a busy host, so a late heartbeat is no hang
_READY = b"!"
_EXIT_TIMEOUT_S = 40.0


class Watchdog:
    """Starts the watchdog process, and sends it heartbeats.

    Args:
        entries: The devices that move the table, which it opens for itself when it must.
        twin: The bench's twin, if it has one.
    """

    def __init__(self, entries: Mapping[str, DeviceEntry], twin: TwinLink | None) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="vitalrig-stop-"))
        search = [str(Path(__file__).parents[3]), *filter(None, sys.path)]  # plug-ins included
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(search), "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # out of reach of signals sent to the rig's terminal or group
        )
        self._ready = False
        self._heartbeat_s: float | None = None
        fast_twin = twin.model_dump(mode="json") if twin and twin.emulation.speed > 1 else None
        self._timeout_s = _FAST_TWIN_TIMEOUT_S if fast_twin else HEARTBEAT_TIMEOUT_S
        devices = {
            name: (
                f"{type(entry).__module__}:{type(entry).__qualname__}",
                entry.model_dump(mode="json", by_alias=True),
            )
            for name, entry in entries.items()
        }
        config = {
            "devices": devices,
            "folder": str(self._folder),
            "timeout_s": self._timeout_s,
            "fast_twin": fast_twin,
        }
        self._send(json.dumps(config))
        assert self._process.stdin is not None
        with contextlib.suppress(OSError, AttributeError):  # a hung watchdog must not hang the rig
            os.set_blocking(self._process.stdin.fileno(), False)

    @property
    def is_monitoring(self) -> bool:
        """Whether the process is running and is not about to time out and take over."""
        late = (
            self._heartbeat_s is not None
            and time.monotonic() - self._heartbeat_s > 0.9 * self._timeout_s
        )
        return not late and self._process.poll() is None

    def prepare(self, order: StopOrder) -> None:
        """Give it the next ride's stop, and wait until it is ready. Raises `DeviceError`."""
        assert self._process.stdout is not None
        self._ready = self._ready or self._process.stdout.read(1) == _READY
        if not (self._ready and self.is_monitoring):
            raise DeviceError("the table's watchdog process is not running, so nothing may move")
        order.save(self._folder)

    def claim_first_ramp(self, generator: str) -> bool:
        """Return whether neither process has begun to stop this generator in this ride."""
        return claim_first_ramp(self._folder, generator)

    def heartbeat(self, trigger_s: float) -> None:
        """Report that the table may be moving since `trigger_s`, and that the rig monitors it."""
        self._heartbeat_s = time.monotonic()
        self._send(repr(trigger_s))

    def report_at_rest(self) -> None:
        """Report that the table is at rest, so that no heartbeat is due."""
        self._heartbeat_s = None
        self._send("")

    def close(self) -> None:
        """End the process and log its outcome. Unless at rest, it stops the table first."""
        assert self._process.stdin is not None and self._process.stdout is not None
        self._process.stdin.close()
        if self._heartbeat_s is None:
            self._process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_TIMEOUT_S)
        if self._process.poll() is None:
            logger.error("the watchdog has not ended after %g s", _EXIT_TIMEOUT_S)
        else:
            outcome = self._process.stdout.read().removeprefix(_READY).decode(errors="replace")
            logger.info("the watchdog ended: %s", outcome or "it reported no ramp down")
            shutil.rmtree(self._folder, ignore_errors=True)
        self._process.stdout.close()

    def _send(self, line: str) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # `is_monitoring` reports a dead process
            self._process.stdin.write(line.encode() + b"\n")


def _wait_for_heartbeat_loss(timeout_s: float) -> float | None:
    """Wait until the rig ends or falls silent. Returns the trigger's time, or None at rest."""
    received: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        unfinished = b""
        while data := os.read(sys.stdin.fileno(), 4096):
            *lines, unfinished = (unfinished + data).split(b"\n")
            if lines:
                received.put(lines[-1] + b"\n")
        received.put(b"")

    threading.Thread(target=listen, daemon=True).start()
    trigger_s = None
    with contextlib.suppress(queue.Empty):
        while line := received.get(timeout=None if trigger_s is None else timeout_s):
            trigger_s = float(line) if line.strip() else None
    return trigger_s


def _clock(fast_twin: dict[str, Any] | None) -> Clock:
    if fast_twin is None:
        return MonotonicClock()
    from rig.bench.emulation import TwinLink
    from rig.bench.twin_clock import TwinClock

    return TwinClock(TwinLink.model_validate(fast_twin))


def _monitor(config: dict[str, Any]) -> None:
    clock, folder = _clock(config["fast_twin"]), Path(config["folder"])
    entries = {
        name: pkgutil.resolve_name(entry_class).model_validate(keys)
        for name, (entry_class, keys) in config["devices"].items()
    }
    for entry in entries.values():
        for module in getattr(entry, "driver_modules", ()):  # now, not when the table has to stop
            importlib.import_module(module)
    with contextlib.suppress(OSError):
        os.write(sys.stdout.fileno(), _READY)
    if (trigger_s := _wait_for_heartbeat_loss(config["timeout_s"])) is None:
        return
    connect = cache(lambda name: entries[name].open(clock))
    claim = partial(claim_first_ramp, folder)
    alarm = in_background(lambda text: print_alarm(f"watchdog: {text}"))
    order = StopOrder.read(folder)
    try:
        stop = Stop(order, trigger_s, connect, claim, clock, alarm)
        stop.run()
        done = f"told `{order.controller}` to stop" if order.controller else "ramped the table down"
        outcome = stop.instruction or done
    except DeviceError as error:
        outcome = str(error)
    with contextlib.suppress(OSError):  # for the rig's log, if the rig is still running
        os.write(sys.stdout.fileno(), outcome.encode(errors="replace"))
    print("watchdog:", outcome, file=sys.stderr)


def main() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):  # it ends when the pipe does
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    if line := sys.stdin.buffer.readline():
        config = json.loads(line)
        try:
            _monitor(config)
        finally:
            shutil.rmtree(config["folder"], ignore_errors=True)


if __name__ == "__main__":
    main()
