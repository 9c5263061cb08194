"""The emulated bench: one world, the devices that see it, and what goes wrong with them."""

from __future__ import annotations

import gc
import json
import selectors
import threading
from collections import Counter, deque
from collections.abc import Callable
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from dsp.signals import FloatArray
from instruments.base.errors import InputError
from rig.bench.emulation import Emulation, Fault
from rig.bench.model import Bench
from rig.bench.table import OutputEntry
from rig.discovery import collect
from rig.plan.cabin import Cabin
from rig.twin.emulator import Context, Emulator
from rig.twin.faults import FaultSchedule
from rig.twin.physics.world import Reflector, World
from rig.twin.wires.wire import Wire
from rig.twin.wiring import TableWiring

Factory = Callable[[Context], Emulator]

_BOOT_S = 0.5
_KEPT_EVENTS = 10_000
_HEAD_BYTES = 16
# Generators move the world that the others measure, and supplies switch the others.
_DRIVING = ("generator", "table")
_ORDER = {"generator": 0, "table": 0, "supply": 2}


def _factory(driver: str) -> Factory:
    modules: list[dict[str, Factory]] = collect("rig.twin.devices", "EMULATORS")
    for factories in modules:
        if driver in factories:
            return factories[driver]
    for point in entry_points(group="vitalrig.emulators", name=driver):
        factory: Factory = point.load()
        return factory
    raise InputError(f"the twin has no emulator for the driver {driver!r}; remove that device")


class Twin:
    """Holds the world, the emulators and the faults. `EventLoop` advances it with `step`."""

    def __init__(
        self,
        bench: Bench,
        emulation: Emulation,
        folder: Path,
        selector: selectors.BaseSelector,
        now_s: float,
        orphaned: threading.Event,
    ) -> None:
        self.bench, self.emulation, self.folder, self.selector = bench, emulation, folder, selector
        self.now_s, self.orphaned = now_s, orphaned
        self.faults = FaultSchedule(emulation.faults)
        self.world = World(emulation.seed, now_s, reflector=self._reflector())
        self.emulators: dict[str, Emulator] = {}
        self._attempt: tuple[str | None, int] = (None, 0)
        self._awaits_scene = False
        self._events: deque[dict[str, Any]] = deque(maxlen=_KEPT_EVENTS)
        self._strikes: Counter[tuple[str, str]] = Counter()
        self._contexts = {name: Context(self, name) for name in bench.devices}
        self.log("started")
        for name in sorted(bench.devices, key=lambda n: _ORDER.get(bench.devices[n].role, 1)):
            self.emulators[name] = _factory(bench.devices[name].driver)(self._contexts[name])
        driving = [c for c in self._contexts.values() if c.entry.role in _DRIVING]
        self._wiring = TableWiring(driving[0]) if driving else None
        if bench.phantom is not None:
            self.world.phantom = self._phantom_command_m
            if bench.phantom.sync is not None:
                self.world.phantom_sync = partial(self._volts, bench.phantom.sync)

    @property
    def wires(self) -> list[Wire]:
        return [wire for context in self._contexts.values() for wire in context.wires]

    @property
    def disk_full(self) -> bool:
        return (None, "full_disk") in self.faults.active

    def step(self, to_s: float) -> None:
        self.now_s = to_s
        self._update_faults()
        self.world.advance(to_s)
        for emulator in self.emulators.values():
            emulator.advance(to_s)
        if self._wiring is not None:
            self._wiring.log_motion(to_s)

    def begin(self, seed: int, scenario_id: str, attempt: int) -> None:
        self._attempt, self._awaits_scene = (scenario_id, attempt), True
        gc.collect()  # emulators leave large arrays in cycles, too few to start the collector
        self._events.clear()
        self._strikes.clear()
        for context in self._contexts.values():
            context.reseed(seed)
        self.faults.begin(scenario_id, attempt, self.now_s)
        self.log("begin", seed=seed)
        self._update_faults()

    def set_scene(
        self, cabin: Cabin, seed: int, zero_s: float, scenario_id: str, attempt: int
    ) -> None:
        if not self._awaits_scene or self._attempt != (scenario_id, attempt):
            self.begin(seed, scenario_id, attempt)
        self._awaits_scene = False
        self.faults.zero_s = zero_s
        self.world.set_scene(cabin, seed, zero_s)
        self.log("scene", zero_s=zero_s)
        for emulator in self.emulators.values():
            emulator.scene_changed()

    def set_power(self, device: str, on: bool) -> None:
        context = self._contexts[device]
        if on != context.powered:
            context.powered = on
            self.log("power", device=device, on=on)
            self.faults.power_cycled(device)
            self._reboot(device)

    def count_strike(self, device: str, kind: str, packet: bytes) -> None:
        self._strikes[device, kind] += 1
        if self.emulation.log_file and kind == "lost_packets":
            self._write(self._event("lost", device=device, head=packet[:_HEAD_BYTES].hex()))

    def log(self, event: str, **values: Any) -> None:
        self._events.append(self._event(event, **values))
        self._write(self._events[-1])

    def truth(self) -> list[dict[str, Any]]:
        struck = [
            {"event": "struck", "device": device, "kind": kind, "packets": packets}
            for (device, kind), packets in self._strikes.items()
        ]
        return [*self._events, *struck]

    def close(self) -> None:
        for wire in self.wires:
            wire.close()

    def _event(self, event: str, **values: Any) -> dict[str, Any]:
        scenario_id, attempt = self._attempt
        entry = {"event": event, "time_s": self.now_s, "scenario": scenario_id, "attempt": attempt}
        return entry | values

    def _write(self, event: dict[str, Any]) -> None:
        if path := self.emulation.log_file:
            try:
                with path.open("a", encoding="utf-8") as file:
                    file.write(json.dumps({"schema": 1} | event) + "\n")
            except OSError as error:
                raise InputError(f"{path}: cannot be written: {error.strerror}") from error

    def _reflector(self) -> Reflector | None:
        marker = self.bench.marker
        if marker is None or marker.reflector_range_m is None:
            return None
        return Reflector(range_m=marker.reflector_range_m, delay_s=marker.reflector_delay_ms / 1000)

    def _phantom_command_m(self, times_s: FloatArray) -> FloatArray:
        phantom = self.bench.phantom
        assert phantom is not None
        return self._volts(phantom, times_s) * phantom.gain_mm_per_v / 1000

    def _volts(self, output: OutputEntry, times_s: FloatArray) -> FloatArray:
        generator: Any = self.emulators[output.generator]
        volts: FloatArray = generator.volts(output.channel, times_s, output.load_ohm)
        return volts

    def _update_faults(self) -> None:
        if not self.emulation.faults:
            return
        for fault in self.faults.update(self.now_s):
            self._start(fault)
        for context in self._contexts.values():
            for wire in context.wires:
                wire.set_plugged(not context.fault("unplugged"))

    def _start(self, fault: Fault) -> None:
        self.log("fault", device=fault.device, kind=fault.kind)
        if fault.device is None:
            return
        # An unplugged USB device loses its power with its data. What drives the table plays on.
        loses_power = self.bench.devices[fault.device].role not in _DRIVING
        if fault.kind == "reboot" or (fault.kind == "unplugged" and loses_power):
            self._reboot(fault.device)

    def _reboot(self, device: str) -> None:
        context = self._contexts[device]
        context.boots_at_s = self.now_s + _BOOT_S
        for wire in context.wires:
            wire.discard()
        self.emulators[device].reboot()
