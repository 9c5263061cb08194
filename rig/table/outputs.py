"""The generator channels of a bench, handled as one instrument."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from dsp.signals import FloatArray
from dsp.vibration.motion import RATE_HZ
from instruments.base.errors import DeviceError
from instruments.base.protocols import Device
from instruments.keysight.generator import Keysight33500B
from instruments.keysight.ramp import RAMP_S, ramp_down
from rig.bench.devices.keysight_generator import GeneratorEntry
from rig.bench.table import OutputEntry

if TYPE_CHECKING:
    from rig.bench.model import Bench

Signal: TypeAlias = tuple[OutputEntry, FloatArray]
"""A channel and its volts at 200 Hz."""

_Driver = TypeVar("_Driver")


def opened(devices: Mapping[str, Device], name: str, kind: type[_Driver]) -> _Driver:
    device = devices.get(name)
    if not isinstance(device, kind):
        raise DeviceError(f"{name}: the table needs this device, and it is not open")
    return device


class Outputs:
    def __init__(self, bench: Bench, devices: Mapping[str, Device]) -> None:
        self._bench, self._devices = bench, devices
        self._axes: list[OutputEntry] = list(bench.table.axes.values()) if bench.table else []
        self._ramp_s = bench.table.ramp_s if bench.table else RAMP_S
        self._triggered: list[OutputEntry] = []  # those that get no trigger by cable
        self.armed: list[OutputEntry] = []

    def axis_channels(self) -> dict[str, list[int]]:
        """By VISA resource."""
        channels: dict[str, list[int]] = {}
        for axis in self._axes:
            entry = self._bench.devices[axis.generator]
            assert isinstance(entry, GeneratorEntry) and entry.resource is not None
            channels.setdefault(entry.resource, []).append(axis.channel)
        return channels

    def arm(self, signals: Sequence[Signal]) -> None:
        leader = next(iter(self._axes), None)
        cable = self._bench.table is not None and self._bench.table.trigger_cable
        led = leader if cable and any(output is leader for output, _ in signals) else None
        for output, volts in signals:
            self.armed.append(output)
            follows = led is not None and output.generator != led.generator
            self._generator(output).load(
                output.channel, volts, RATE_HZ, output.load_ohm, "EXT" if follows else "BUS"
            )
        if led is not None:
            self._generator(led).pass_on_trigger(led.channel)
        self._triggered = [led] if led else list(self.armed)

    def trigger(self) -> None:
        for generator in self._by_generator(self._triggered):
            generator.trigger()

    def ramp_axes(self, sleep: Callable[[float], None]) -> None:
        """From the levels that were loaded. It needs no reply until the table is at rest."""
        ramp_down(self._by_generator(self._axes), sleep, self._ramp_s)

    def ramp_stray_axes(self, sleep: Callable[[float], None]) -> None:
        """Those that someone else left on, from the levels that they report."""
        if stray := [a for a in self._axes if self._generator(a).take_over(a.channel)]:
            ramp_down(self._by_generator(stray), sleep, self._ramp_s)

    def switch_off(self) -> None:
        """Every armed channel, even if one of them fails."""
        errors = []
        for output in self.forget():
            try:
                self._generator(output).switch_off(output.channel)
            except DeviceError as error:
                errors.append(error)
        if errors:
            raise errors[0]

    def forget(self) -> list[OutputEntry]:
        armed, self.armed, self._triggered = self.armed, [], []
        return armed

    def _by_generator(self, outputs: Sequence[OutputEntry]) -> dict[Keysight33500B, list[int]]:
        channels: dict[Keysight33500B, list[int]] = {}
        for output in outputs:
            channels.setdefault(self._generator(output), []).append(output.channel)
        return channels

    def _generator(self, output: OutputEntry) -> Keysight33500B:
        return opened(self._devices, output.generator, Keysight33500B)
