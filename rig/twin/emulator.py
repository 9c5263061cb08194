"""What a device emulator is, and what the twin gives it."""

from __future__ import annotations

import math
import socket
import zlib
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from dsp.signals import FloatArray
from rig.twin.wires.http import HttpServer, OnRequest
from rig.twin.wires.scpi import ScpiServer
from rig.twin.wires.serial import HAS_PTY, OnBytes, PtyWire, SerialWire, SocketWire
from rig.twin.wires.udp import OnDatagram, UdpWire
from rig.twin.wires.wire import LOOPBACK, Wire

if TYPE_CHECKING:
    import selectors
    import threading
    from pathlib import Path

    from rig.bench.emulation import Emulation, Fault, FaultKind
    from rig.bench.model import Bench
    from rig.twin.faults import FaultSchedule
    from rig.twin.physics.world import World
    from rig.twin.wires.scpi_parser import CommandSet

_LATENCY_STEP_S = 0.05  # a link's delay wanders over about this time
_LATENCY_KNOTS = 8191
_NOMINAL_POWER_W = 0.25


class Emulator:
    """Base class of device emulators.

    A subclass opens its wires through `context`, and puts their addresses in `addresses`. It runs
    in the twin's only thread, so it must never block.
    """

    def __init__(self, context: Context) -> None:
        self.context = context
        self.addresses: dict[str, Any] = {}  # merged into the device's bench entry

    def advance(self, now_s: float) -> None:
        """Send what was sampled up to this true time."""

    def reboot(self) -> None:
        """Return to the power-on state."""

    def scene_changed(self) -> None:
        """The world holds a new scene."""

    def power_w(self) -> float:
        """What the device draws from its supply."""
        return _NOMINAL_POWER_W


class Sampler:
    """The true instants at which a device samples, by its own drifting clock."""

    def __init__(self, context: Context, rate_hz: float, start_s: float) -> None:
        self._context = context
        self._rate_hz = rate_hz
        self._next_s = start_s
        self.count = 0

    @property
    def period_s(self) -> float:
        return 1 / (self._rate_hz * (1 + self._context.drift_ppm * 1e-6))

    def due(self, now_s: float) -> tuple[int, FloatArray]:
        """The index of the first sample not yet handed out, and the instants up to `now_s`."""
        period_s, first = self.period_s, self.count
        count = max(0, math.floor((now_s - self._next_s) / period_s) + 1)
        times_s = self._next_s + period_s * np.arange(count, dtype=np.float64)
        self._next_s += count * period_s
        self.count += count
        return first, times_s


class TwinState(Protocol):
    """What all devices share. `rig.twin.twin.Twin` provides it."""

    bench: Bench
    emulation: Emulation
    emulators: dict[str, Emulator]
    faults: FaultSchedule
    folder: Path
    now_s: float
    orphaned: threading.Event
    selector: selectors.BaseSelector
    world: World

    def count_strike(self, device: str, kind: str, packet: bytes) -> None: ...
    def log(self, event: str, **values: Any) -> None: ...
    def set_power(self, device: str, on: bool) -> None: ...


class Context:
    """One device's place in the twin: its entry, clock, randomness, faults and wires."""

    def __init__(self, twin: TwinState, name: str) -> None:
        self._twin = twin
        self.name = name
        self.bench: Bench = twin.bench
        self.emulation: Emulation = twin.emulation
        self.entry: Any = twin.bench.devices[name]
        self.emulators = twin.emulators
        self.serial_number = f"TWIN{zlib.crc32(name.encode()) % 10**6:06d}"
        self.wires: list[Wire] = []
        self.powered = True
        self.boots_at_s = -math.inf
        self.reseed(0)

    def reseed(self, seed: int) -> None:
        """Draw all that is random from the seeds and the device's name alone."""
        emulation = self._twin.emulation
        entropy = [emulation.seed, seed % 2**64, zlib.crc32(self.name.encode())]
        self.rng, self.wire_rng, fixed = np.random.default_rng(entropy).spawn(3)
        self.drift_ppm = float(fixed.uniform(-1, 1) * emulation.drift_ppm)
        bounds_ms = (emulation.min_latency_ms, emulation.max_latency_ms)
        self._latencies_s = fixed.uniform(*bounds_ms, _LATENCY_KNOTS) / 1000
        self._seeded_s = self.now_s

    @property
    def now_s(self) -> float:
        return self._twin.now_s

    @property
    def world(self) -> World:
        return self._twin.world

    @property
    def waits_for_host(self) -> bool:
        """Faster than real time, the twin stalls rather than overrun the host."""
        return self._twin.emulation.speed > 1 and not self._twin.orphaned.is_set()

    @property
    def alive(self) -> bool:
        """Whether the device is powered, booted and plugged in."""
        return self.powered and self.now_s >= self.boots_at_s and not self.fault("unplugged")

    @property
    def answers(self) -> bool:
        """Whether the device replies to commands."""
        return self.alive and not self.fault("silent_command_port")

    @property
    def faulty(self) -> bool:
        """Whether any fault is active on this device."""
        return any(device == self.name for device, _ in self._twin.faults.active)

    def fault(self, kind: FaultKind) -> Fault | None:
        """Return the active fault of this kind on this device, if any."""
        return self._twin.faults.active.get((self.name, kind))

    def spend(self, kind: FaultKind) -> Fault | None:
        """Like `fault`, but a fault without a duration is cleared by the call."""
        return self._twin.faults.spend(self.name, kind)

    def strikes(self, kind: FaultKind, packet: bytes = b"") -> bool:
        """Whether an active fault hits the packet at hand."""
        fault = self.fault(kind)
        struck = fault is not None and self.wire_rng.random() < fault.share
        if struck:
            self._twin.count_strike(self.name, kind, packet)
        return struck

    def latency_s(self, times_s: FloatArray) -> FloatArray:
        """Return the link's delay for data that is ready at each of `times_s`."""
        steps = np.floor((times_s - self._seeded_s) / _LATENCY_STEP_S).astype(np.int64)
        return self._latencies_s[steps % _LATENCY_KNOTS]

    def log(self, event: str, **values: Any) -> None:
        """Add an event to the twin's ground truth, which `TwinControl.truth` returns."""
        self._twin.log(event, device=self.name, **values)

    def set_power(self, device: str, on: bool) -> None:
        """For a supply: switch another device."""
        self._twin.set_power(device, on)

    def sampler(self, stream: str, rate_hz: float, start_s: float | None = None) -> Sampler:
        """Start sampling on the device's drifting clock.

        Args:
            stream: Names the stream in the ground truth.
            rate_hz: The nominal sample rate.
            start_s: The true time of the first sample; by default now.
        """
        start_s = self.now_s if start_s is None else start_s
        self.log(
            "stream", stream=stream, start_s=start_s, rate_hz=rate_hz, drift_ppm=self.drift_ppm
        )
        return Sampler(self, rate_hz, start_s)

    def serial(self, on_bytes: OnBytes | None = None, label: str = "port") -> SerialWire:
        """Open an emulated serial port.

        Args:
            on_bytes: Called with the bytes that the host sends.
            label: Tells apart the ports of one device.

        Returns:
            The wire. Its `url` is what the driver opens.
        """
        twin = self._twin
        wire: SerialWire
        if HAS_PTY and twin.emulation.serial == "auto":
            link = twin.folder / f"{list(self.bench.devices).index(self.name)}-{label}"
            wire = PtyWire(self, twin.selector, on_bytes, link)
        else:
            wire = SocketWire(self, twin.selector, on_bytes)
        self.wires.append(wire)
        return wire

    def udp(
        self, on_datagram: OnDatagram | None = None, host: str = LOOPBACK, port: int = 0
    ) -> UdpWire:
        """Open a UDP socket that passes each datagram to `on_datagram`. Port 0 is any free one."""
        wire = UdpWire(self, self._twin.selector, on_datagram, (host, port))
        self.wires.append(wire)
        return wire

    def scpi(self, commands: CommandSet) -> ScpiServer:
        """Serve `commands` on a loopback socket."""
        server = ScpiServer(self, self._twin.selector, commands)
        self.wires.append(server)
        return server

    def http(self, on_request: OnRequest) -> HttpServer:
        """Serve HTTP on a loopback socket."""
        server = HttpServer(self, self._twin.selector, on_request)
        self.wires.append(server)
        return server

    @staticmethod
    def free_udp_port(host: str = LOOPBACK) -> int:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind((host, 0))
            return int(probe.getsockname()[1])
