"""The generator channels of a bench, handled as one instrument."""

from __future__ import annotations

import logging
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

logger = logging.getLogger(__name__)

Signal: TypeAlias = tuple[OutputEntry, FloatArray]
"""A channel and its volts at 200 Hz."""

_Driver = TypeVar("_Driver")


def open_device(devices: Mapping[str, Device], name: str, kind: type[_Driver]) -> _Driver:
    """Return the open driver of that name and type, or raise `DeviceError`."""
    device = devices.get(name)
    if not isinstance(device, kind):
        raise DeviceError(f"{name}: the table needs this device, and it is not open")
    return device


class Outputs:
    """Arms, triggers, ramps down and switches off the generator channels of a bench."""

    def __init__(self, bench: Bench, devices: Mapping[str, Device]) -> None:
        self._bench, self._devices = bench, devices
        self._axes: list[OutputEntry] = list(bench.table.axes.values()) if bench.table else []
        self._ramp_s = bench.table.ramp_s if bench.table else RAMP_S
        self._triggered: list[OutputEntry] = []  # those that get no trigger by cable
        self.armed: list[OutputEntry] = []

    def axis_channels(self) -> dict[str, list[int]]:
        """Return the axes' channel numbers by VISA resource."""
        channels: dict[str, list[int]] = {}
        for axis in self._axes:
            entry = self._bench.devices[axis.generator]
            assert isinstance(entry, GeneratorEntry) and entry.resource is not None
            channels.setdefault(entry.resource, []).append(axis.channel)
        return channels

    def arm(self, signals: Sequence[Signal]) -> None:
        """Load each waveform. With a trigger cable, the first axis triggers the others."""
        first_axis = next(iter(self._axes), None)
        cable = self._bench.table is not None and self._bench.table.trigger_cable
        trigger_source = (
            first_axis if cable and any(output is first_axis for output, _ in signals) else None
        )
        for output, volts in signals:
            self.armed.append(output)
            external = trigger_source is not None and output.generator != trigger_source.generator
            self._generator(output).load(
                output.channel, volts, RATE_HZ, output.load_ohm, "EXT" if external else "BUS"
            )
        if trigger_source is not None:
            self._generator(trigger_source).pass_on_trigger(trigger_source.channel)
        self._triggered = [trigger_source] if trigger_source else list(self.armed)
        logger.info("armed %s", [(output.generator, output.channel) for output in self.armed])

    def trigger(self) -> None:
        for generator in self._by_generator(self._triggered):
            generator.trigger()

    def ramp_axes(self, sleep: Callable[[float], None]) -> None:
        """Ramp the axes down from the loaded levels, awaiting no reply until they are at rest."""
        ramp_down(self._by_generator(self._axes), sleep, self._ramp_s)

    def ramp_running_axes(self, sleep: Callable[[float], None]) -> None:
        """Ramp down the axes that another process left on, from the levels that they report."""
        if running := [a for a in self._axes if self._generator(a).take_over(a.channel)]:
            ramp_down(self._by_generator(running), sleep, self._ramp_s)
            logger.warning("ramped down %d axes that were found running", len(running))

    def switch_off(self) -> None:
        """Switch off every armed channel, and only then raise the first error, if any."""
        errors = []
        for output in self.clear_armed():
            try:
                self._generator(output).switch_off(output.channel)
            except DeviceError as error:
                errors.append(error)
        if errors:
            logger.error("channels could not be switched off: %s", errors)
            raise errors[0]

    def clear_armed(self) -> list[OutputEntry]:
        """Empty the list of armed channels, without any command, and return what it held."""
        armed, self.armed, self._triggered = self.armed, [], []
        return armed

    def _by_generator(self, outputs: Sequence[OutputEntry]) -> dict[Keysight33500B, list[int]]:
        channels: dict[Keysight33500B, list[int]] = {}
        for output in outputs:
            channels.setdefault(self._generator(output), []).append(output.channel)
        return channels

    def _generator(self, output: OutputEntry) -> Keysight33500B:
        return open_device(self._devices, output.generator, Keysight33500B)
