"""A process of its own that ramps the table down if the rig dies or hangs.

It reads a pipe: one line of JSON that names the channels, then single bytes as heartbeats. The
system closes the pipe however the rig ends, even by SIGKILL.
"""

from __future__ import annotations

import contextlib
import importlib
import json
import logging
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from instruments.base.clock import Clock, MonotonicClock
from instruments.base.errors import DeviceError
from instruments.keysight.generator import Keysight33500B
from instruments.keysight.ramp import ramp_down
from instruments.transports.scpi import ScpiLink

if TYPE_CHECKING:
    from rig.bench.emulation import TwinLink

logger = logging.getLogger(__name__)

HEARTBEAT_TIMEOUT_S = 3.0
_FAST_TWIN_TIMEOUT_S = 60.0  # its time waits for a busy host, so a late heartbeat is no hang
_MOVING, _AT_REST, _READY = b"M", b"R", b"!"
_LINK_TIMEOUT_S = 2.0
_EXIT_TIMEOUT_S = 40.0


class Watchdog:
    """Starts the watchdog process, and sends it heartbeats."""

    def __init__(
        self, channels: Mapping[str, Sequence[int]], ramp_s: float, twin: TwinLink | None
    ) -> None:
        root = str(Path(__file__).parents[3])
        search = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), root]))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env={**os.environ, "PYTHONPATH": search, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # out of reach of signals sent to the rig's terminal or group
        )
        self._ready = False
        self._heartbeat_s: float | None = None
        fast_twin = twin.model_dump(mode="json") if twin and twin.emulation.speed > 1 else None
        self._timeout_s = _FAST_TWIN_TIMEOUT_S if fast_twin else HEARTBEAT_TIMEOUT_S
        config = {
            "channels": channels,
            "ramp_s": ramp_s,
            "timeout_s": self._timeout_s,
            "fast_twin": fast_twin,
        }
        self._send(json.dumps(config).encode() + b"\n")

    @property
    def is_monitoring(self) -> bool:
        """Whether the process is running and is not about to time out and take over."""
        late = (
            self._heartbeat_s is not None
            and time.monotonic() - self._heartbeat_s > 0.9 * self._timeout_s
        )
        return not late and self._process.poll() is None

    def wait_until_ready(self) -> None:
        assert self._process.stdout is not None
        self._ready = self._ready or self._process.stdout.read(1) == _READY
        if not (self._ready and self.is_monitoring):
            raise DeviceError("the table's watchdog process is not running, so nothing may move")

    def heartbeat(self) -> None:
        """Report that the table may be moving, and that the rig is monitoring it."""
        self._heartbeat_s = time.monotonic()
        self._send(_MOVING)

    def report_at_rest(self) -> None:
        """Report that the table is at rest, so that no heartbeat is due."""
        self._heartbeat_s = None
        self._send(_AT_REST)

    def close(self) -> None:
        """End the process and log its outcome. Unless at rest, it ramps the table down first."""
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
        self._process.stdout.close()

    def _send(self, data: bytes) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # `is_monitoring` reports a dead process
            self._process.stdin.write(data)


def _wait_for_heartbeat_loss(timeout_s: float) -> bool:
    """Wait until the rig ends or falls silent, and return whether the table may be moving."""
    received: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        while data := os.read(sys.stdin.fileno(), 4096):
            received.put(data[-1:])
        received.put(b"")

    threading.Thread(target=listen, daemon=True).start()
    moving = False
    with contextlib.suppress(queue.Empty):
        while state := received.get(timeout=timeout_s if moving else None):
            moving = state == _MOVING
    return moving


def _clock(fast_twin: dict[str, Any] | None) -> Clock:
    if fast_twin is None:
        return MonotonicClock()
    from rig.bench.emulation import TwinLink
    from rig.bench.twin_clock import TwinClock

    return TwinClock(TwinLink.model_validate(fast_twin))


def _stop_table(channels: Mapping[str, Sequence[int]], ramp_s: float, clock: Clock) -> list[str]:
    """Ramp down every generator that can be reached, and return what went wrong."""
    live, errors = {}, []
    for resource, numbers in channels.items():
        try:
            generator = Keysight33500B(ScpiLink(resource, _LINK_TIMEOUT_S))
            live[generator] = [number for number in numbers if generator.take_over(number)]
        except DeviceError as error:
            errors.append(f"{error}. Use the emergency stop")
    try:
        ramp_down(live, clock.sleep, ramp_s)
    except DeviceError as error:
        errors.append(str(error))
    return errors


def main() -> None:
    importlib.import_module("pyvisa_py")  # now, not when the table has to stop

    for name in ("SIGINT", "SIGTERM", "SIGHUP"):  # it ends when the pipe does
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    if not (line := sys.stdin.buffer.readline()):
        return
    config = json.loads(line)
    clock = _clock(config["fast_twin"])
    with contextlib.suppress(OSError):
        os.write(sys.stdout.fileno(), _READY)
    if _wait_for_heartbeat_loss(config["timeout_s"]):
        errors = _stop_table(config["channels"], config["ramp_s"], clock)
        outcome = "; ".join(errors) or "ramped the table down"
        with contextlib.suppress(OSError):  # for the rig's log, if the rig is still running
            os.write(sys.stdout.fileno(), outcome.encode(errors="replace"))
        print("watchdog:", outcome, file=sys.stderr)


if __name__ == "__main__":
    main()
