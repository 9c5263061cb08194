"""What all wires share: the device's view of them, and the delay and damage on the way."""

from __future__ import annotations

import contextlib
import math
import selectors
import socket
import time
from collections import deque
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from dsp.signals import FloatArray
from rig.bench.emulation import Fault, FaultKind

LOOPBACK = "127.0.0.1"
_HOST_TIMEOUT_S = 5.0  # real time; a host that reads nothing for longer is not listening


def listen(port: int = 0) -> socket.socket:
    listener = socket.create_server((LOOPBACK, port))
    listener.setblocking(False)
    return listener


def accept(listener: socket.socket, plugged: bool) -> socket.socket | None:
    """The next connection. One to an unplugged device is closed at once."""
    with contextlib.suppress(BlockingIOError, ConnectionError):
        host, _ = listener.accept()
        if plugged:
            host.setblocking(False)
            host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return host
        host.close()
    return None


def receive(host: socket.socket) -> bytes | None:
    """What has come: None for nothing yet, and empty once the host has hung up."""
    try:
        return host.recv(2**20)
    except BlockingIOError:
        return None
    except ConnectionError:
        return b""


class WireContext(Protocol):
    """What a wire needs of its device. `rig.twin.emulator.Context` provides and documents it."""

    wires: list[Wire]
    wire_rng: np.random.Generator

    @property
    def now_s(self) -> float: ...
    @property
    def waits_for_host(self) -> bool: ...
    @property
    def alive(self) -> bool: ...
    @property
    def answers(self) -> bool: ...
    @property
    def faulty(self) -> bool: ...
    def fault(self, kind: FaultKind) -> Fault | None: ...
    def spend(self, kind: FaultKind) -> Fault | None: ...
    def strikes(self, kind: FaultKind, packet: bytes = b"") -> bool: ...
    def latency_s(self, times_s: FloatArray) -> FloatArray: ...


class Wire:
    """One link of an emulated device. The twin's loop moves its data."""

    def __init__(self, context: WireContext, selector: selectors.BaseSelector) -> None:
        self._context = context
        self._selector = selector
        self._awaited_since_s: float | None = None  # real time

    def deliver(self, now_s: float) -> None:
        """Hand the host what is due."""

    def take_promptest(self) -> tuple[float, float] | None:
        """The delay and the arrival time of the least delayed packet since the last call."""
        return None

    def holds_time(self) -> bool:
        """Whether the twin should wait for the host to read the measurements it was handed."""
        return False

    def release_time(self) -> None:
        """Stop waiting for the host to read what has been sent so far."""
        self._awaited_since_s = None

    def discard(self) -> None:
        """Drop what is still on its way."""

    def set_plugged(self, plugged: bool) -> None:
        """Pull the cable, or put it back."""

    def close(self) -> None:
        self.set_plugged(False)

    def _await_host(self) -> None:
        if self._awaited_since_s is None:
            self._awaited_since_s = time.monotonic()

    @property
    def _waiting_for_host(self) -> bool:
        since_s = self._awaited_since_s
        waiting = since_s is not None and time.monotonic() - since_s < _HOST_TIMEOUT_S
        return waiting and self._context.waits_for_host


class PacketWire(Wire):
    """A wire that carries a stream of measurements."""

    def __init__(self, context: WireContext, selector: selectors.BaseSelector) -> None:
        super().__init__(context, selector)
        self._in_flight: deque[tuple[float, Sequence[bytes], bool]] = deque()
        self._held: bytes | None = None  # waits to be overtaken by the next packet
        self._last_arrival_s = -math.inf
        self._promptest: tuple[float, float] | None = None

    def reply(self, data: bytes) -> None:
        """Answer a command: at once, but behind whatever is on its way."""
        if self._context.answers:
            self._in_flight.append((self._context.now_s, [data], False))

    def stream(self, packets: Sequence[bytes], ready_s: ArrayLike, awaited: bool = True) -> None:
        """Send measurements that were complete at the true time, or times, `ready_s`.

        Time does not wait for those that are not `awaited`, which no host has asked for.
        """
        context = self._context
        if not len(packets) or not context.alive or context.fault("stalled"):
            return
        groups = [packets] if np.ndim(ready_s) == 0 else [[packet] for packet in packets]
        times_s = np.atleast_1d(np.asarray(ready_s, dtype=np.float64))
        faulty = context.faulty
        dues_s = (times_s + context.latency_s(times_s)).tolist()
        for time_s, due_s, group in zip(times_s.tolist(), dues_s, groups, strict=True):
            self._in_flight.append((due_s, self._damage(group) if faulty else group, awaited))
            self._last_arrival_s = arrival_s = max(self._last_arrival_s, due_s)
            if awaited and (not self._promptest or arrival_s - time_s < self._promptest[0]):
                self._promptest = (arrival_s - time_s, arrival_s)

    def take_promptest(self) -> tuple[float, float] | None:
        promptest, self._promptest = self._promptest, None
        return promptest

    def holds_time(self) -> bool:
        if self._awaited_since_s is not None and not self._unread():
            self._awaited_since_s = None
        return self._waiting_for_host

    def release_time(self) -> None:
        """What is on its way arrives now, or a reply behind it could wait on a held clock."""
        super().release_time()
        if self._context.waits_for_host:
            now_s = self._context.now_s
            self._in_flight = deque((now_s, packets, False) for _, packets, _ in self._in_flight)

    def discard(self) -> None:
        self._in_flight.clear()
        self._held = self._awaited_since_s = None

    def _commanded(self) -> None:
        """A host that says stop may leave the rest unread, on any of the device's wires."""
        for wire in self._context.wires:
            wire.release_time()

    def _unread(self) -> bool:
        raise NotImplementedError

    def _take_due(self, now_s: float) -> list[bytes]:
        """A packet never overtakes an earlier one, however short its own delay."""
        due: list[bytes] = []
        while self._in_flight and self._in_flight[0][0] <= now_s:
            _, packets, awaited = self._in_flight.popleft()
            due.extend(packets)
            if awaited:
                self._await_host()
        return due

    def _damage(self, packets: Sequence[bytes]) -> list[bytes]:
        context = self._context
        sent: list[bytes] = []
        for packet in packets:
            if context.strikes("lost_packets", packet):
                continue
            if packet and context.strikes("corrupt_bytes"):
                damaged = bytearray(packet)
                rng = context.wire_rng
                damaged[rng.integers(len(packet))] ^= int(rng.integers(1, 256))
                packet = bytes(damaged)
            if self._held is None and context.strikes("reordered_packets"):
                self._held = packet
                continue
            sent += [packet, packet] if context.strikes("duplicated_packets") else [packet]
            if self._held is not None:
                sent.append(self._held)
                self._held = None
        return sent
