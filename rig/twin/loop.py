"""How the twin's time passes: with the host's clock, or ahead of it while the rig sleeps."""

from __future__ import annotations

import contextlib
import random
import selectors
import socket
import time

from rig.bench.twin_clock import WAKE, ClockPage
from rig.twin.twin import Twin
from rig.twin.wires.wire import LOOPBACK

_REAL_TICK_S = 0.008
_IDLE_TICK_S = 0.02
_MAX_STEP_S = 0.25
_DITHER_S = 0.05
_HOST_POLL_S = 0.0005
_PROMPT_SHARE = 0.05  # of the range of latencies


class EventLoop:
    """The twin's loop. Each `run_once` waits, serves the wires, and moves time on if it may."""

    def __init__(self, twin: Twin, page: ClockPage) -> None:
        self._twin, self._page = twin, page
        self._wires = twin.wires
        self._sleepers: dict[tuple[str, int], float] = {}
        self._stepped_s = time.monotonic()
        self._dither = random.Random(twin.emulation.seed)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((LOOPBACK, 0))
        self._socket.setblocking(False)
        self.wake_port: int = self._socket.getsockname()[1]
        twin.selector.register(self._socket, selectors.EVENT_READ, self._note_sleeper)
        self._deliver()

    def run_once(self) -> None:
        if self._twin.emulation.speed == 1:
            self._run_real_time()
        else:
            self._run_accelerated()

    def close(self) -> None:
        self._socket.close()

    def _run_real_time(self) -> None:
        twin = self._twin
        ready = twin.selector.select(max(0.0, twin.now_s + _REAL_TICK_S - time.monotonic()))
        # Time moves first, so that no command takes effect before it was sent.
        now_s = time.monotonic()
        while twin.now_s < now_s:
            twin.step(min(now_s, twin.now_s + _MAX_STEP_S))
        for key, _ in ready:
            key.data()
        self._deliver()

    def _run_accelerated(self) -> None:
        twin = self._twin
        held = any([wire.holds_time() for wire in self._wires])  # noqa: C419 (each must look)
        if self._sleepers:
            step_s = min(min(self._sleepers.values()) - twin.now_s, _MAX_STEP_S)
            wait_s = step_s / twin.emulation.speed
        else:
            step_s = wait_s = _IDLE_TICK_S
        left_s = self._stepped_s + wait_s - time.monotonic()
        ready = twin.selector.select(_HOST_POLL_S if held else max(0.0, left_s))
        for key, _ in ready:
            key.data()
        # Commands that are waiting go first, unless they would keep time from passing at all.
        if not held and (not ready or left_s < -_IDLE_TICK_S):
            self._stepped_s = time.monotonic()
            twin.step(twin.now_s + step_s)
            self._deliver_prompt_packet()
        self._deliver()

    def _deliver_prompt_packet(self) -> None:
        """Let the host see the step's promptest packet at the time at which it arrived.

        A real host stamps every packet on arrival. Here the rest wait for the end of the step,
        which adds to their delay, since halting for each would cost too much time.
        """
        twin, emulation = self._twin, self._twin.emulation
        spread_ms = emulation.max_latency_ms - emulation.min_latency_ms
        max_delay_s = (emulation.min_latency_ms + _PROMPT_SHARE * spread_ms) / 1000
        found = [(packet, wire) for wire in self._wires if (packet := wire.take_promptest())]
        if not found:
            return
        (delay_s, arrival_s), wire = min(found, key=lambda each: each[0])
        step_start_s = self._page.now_s
        if delay_s > max_delay_s or not step_start_s < arrival_s < twin.now_s:
            return
        self._page.publish(arrival_s, twin.disk_full)
        wire.deliver(arrival_s)
        while True:
            # Finish what came in parts, on every wire: the host may await a reply before it reads.
            for each in self._wires:
                each.deliver(arrival_s if each is wire else step_start_s)
            was_read = not wire.holds_time()
            if twin.selector.select(_HOST_POLL_S) or was_read:  # it stamps just after it reads
                return

    def _deliver(self) -> None:
        """The time goes out first, so that nothing is stamped before it was due."""
        now_s = self._twin.now_s
        self._page.publish(now_s, self._twin.disk_full)
        for wire in self._wires:
            wire.deliver(now_s)
        for sleeper, target_s in list(self._sleepers.items()):
            if target_s <= now_s + 1e-7:
                del self._sleepers[sleeper]
                with contextlib.suppress(OSError):
                    self._socket.sendto(WAKE.pack(now_s), sleeper)

    def _note_sleeper(self) -> None:
        with contextlib.suppress(OSError):
            data, sleeper = self._socket.recvfrom(64)
            if len(data) == WAKE.size:
                (target_s,) = WAKE.unpack(data)
                # Evenly spaced ticks would lock to a device's frames and hide its drift.
                max_s = min(_DITHER_S, max(0.0, target_s - self._twin.now_s) / 2)
                self._sleepers[sleeper] = target_s + 1e-6 + self._dither.uniform(0, max_s)
