"""The generator channels of a bench, handled as one instrument."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from dsp.signals import FloatArray
from dsp.vibration.motion import AXES, RATE_HZ
from instruments.base.clock import Clock
from instruments.base.controls import Generator, Level, LevelStep, OutputSetup
from instruments.base.errors import DeviceError
from instruments.base.protocols import Device
from rig.bench.phantom import PhantomEntry
from rig.bench.table import AxisEntry, MarkerEntry, OutputEntry
from rig.table.safety.ramp import AxisDrive, RampPlanner

if TYPE_CHECKING:
    from rig.bench.model import Bench

logger = logging.getLogger(__name__)

Signal: TypeAlias = tuple[OutputEntry, FloatArray]
"""A channel and its volts at 200 Hz."""

_REPLY_TIMEOUT_S = 5.0
_TYPICAL_CHANGE_S = 0.02  # of a 33500B, for an output that is found running and cannot be timed
_MIN_CHANGE_S = 0.001
_QUICK_CHANGES = 8
_PRECISE_CHANGES = 40
_MAX_TRIALS = 6
_MIN_CHANGE_ERROR = 0.004


def open_device(devices: Mapping[str, Device], name: str, protocol: type) -> Any:
    """Return the open driver of that name, or raise `DeviceError` if it lacks the protocol."""
    if (device := devices.get(name)) is None:
        raise DeviceError(f"{name}: the table needs this device, and it is not open")
    if not isinstance(device, protocol):
        lacking = [m for m in dir(protocol) if not m.startswith("_") and not hasattr(device, m)]
        raise DeviceError(
            f"{name}: its driver is not a rig.api.{protocol.__name__}; add {', '.join(lacking)}"
        )
    return device


class Outputs:
    """Arms, triggers and switches off the generator channels of a bench, and plans their ramps."""

    def __init__(self, bench: Bench, devices: Mapping[str, Device], clock: Clock) -> None:
        self._bench, self._devices, self._clock = bench, devices, clock
        self._axes: dict[str, AxisEntry] = bench.table.axes if bench.table else {}
        self._triggered: list[OutputEntry] = []  # those that get no trigger by cable
        self._speeds: dict[tuple[str, int], tuple[float, float]] = {}
        self.armed: list[OutputEntry] = []

    def arm(self, signals: Sequence[Signal]) -> None:
        """Load each waveform. With a trigger cable, the first axis triggers the others."""
        first_axis = next(iter(self._axes.values()), None)
        cable = self._bench.table is not None and self._bench.table.trigger_cable
        source = first_axis if cable and any(o is first_axis for o, _ in signals) else None
        for output, volts in sorted(signals, key=lambda signal: signal[0] is source):
            external = source is not None and output.generator != source.generator
            setup = OutputSetup(
                RATE_HZ,
                output.load_ohm,
                self._limit_v(output),
                trigger="EXT" if external else "BUS",
                passes_trigger=output is source,
            )
            self.armed.append(output)
            self._switch_off(output)  # a marker or phantom that was left on; no axis is on here
            self.generator(output.generator).load(output.channel, volts, setup)
        self._triggered = [source] if source else list(self.armed)
        logger.info("armed %s", [(output.generator, output.channel) for output in self.armed])

    def trigger(self) -> None:
        for name in dict.fromkeys(output.generator for output in self._triggered):
            self.generator(name).trigger()

    def plan_ramps(self, drive_m: FloatArray, planned_m_s2: FloatArray) -> dict[str, RampPlanner]:
        """Measure each armed generator's speed, and return what plans its ramps.

        Args:
            drive_m: The command from the trigger on, (samples, 3).
            planned_m_s2: The acceleration that it should give, of the same shape.
        """
        drives: dict[str, dict[int, AxisDrive]] = {}
        for name, axis in self._axes.items():
            position_m, gain_m_per_v = drive_m[:, AXES.index(name)], axis.gain_mm_per_v / 1000
            drives.setdefault(axis.generator, {})[axis.channel] = AxisDrive(
                float(np.ptp(position_m)) / gain_m_per_v,
                gain_m_per_v,
                position_m,
                planned_m_s2[:, AXES.index(name)],
            )
        planners = {}
        for name, axes in drives.items():
            planner = self._planner(name, axes, float(np.abs(planned_m_s2).max()))
            if any(axis.amplitude_vpp for axis in axes.values()):
                planner = self._timed(name, planner, _QUICK_CHANGES)
                if planner.slowest_ramp().is_timed:
                    planner = self._timed(name, planner, _PRECISE_CHANGES)
            planners[name] = planner
        return planners

    def plan_ramps_of_running_axes(self) -> dict[str, RampPlanner]:
        """Plan for axes that another process left on, as if each stood at its furthest point."""
        drives: dict[str, dict[int, AxisDrive]] = {}
        for axis in self._axes.values():
            level = self.generator(axis.generator).read_level(axis.channel, _REPLY_TIMEOUT_S)
            if level is None:
                continue
            if level.offset_v:
                raise DeviceError(
                    f"{axis.generator}: channel {axis.channel} is on with an offset of "
                    f"{level.offset_v:g} V; bring it slowly to 0 V on the front panel"
                )
            gain_m_per_v = axis.gain_mm_per_v / 1000
            furthest_m = np.full(2, level.amplitude_vpp * gain_m_per_v)
            drives.setdefault(axis.generator, {})[axis.channel] = AxisDrive(
                level.amplitude_vpp, gain_m_per_v, furthest_m, np.zeros(2)
            )
        return {
            name: replace(self._planner(name, axes, 0.0), sets_high_and_low=False)
            for name, axes in drives.items()
        }

    def switch_off(self, axes_too: bool = True) -> None:
        """Switch off the armed channels, and only then raise the first error, if any."""
        armed, self.armed, self._triggered = self.armed, [], []
        errors = []
        for output in armed:
            try:
                if axes_too or output not in self._axes.values():
                    self._switch_off(output)
            except DeviceError as error:
                errors.append(error)
        if errors:
            logger.error("channels could not be switched off: %s", errors)
            raise errors[0]

    def generator(self, name: str) -> Generator:
        generator: Generator = open_device(self._devices, name, Generator)
        return generator

    def _switch_off(self, output: OutputEntry) -> None:
        generator = self.generator(output.generator)
        generator.step_levels([], then_off=[output.channel])
        if generator.read_level(output.channel, _REPLY_TIMEOUT_S) is not None:
            raise DeviceError(f"{output.generator}: channel {output.channel} does not switch off")

    def _limit_v(self, output: OutputEntry) -> float | None:
        """The generator's own limit, which holds whatever the computer does."""
        if isinstance(output, MarkerEntry):
            return output.high_v
        if isinstance(output, PhantomEntry):
            return output.stroke_mm / output.gain_mm_per_v
        if isinstance(output, AxisEntry) and self._bench.table is not None:
            return self._bench.table.limits.stroke_mm / output.gain_mm_per_v
        return None

    def _planner(self, name: str, axes: dict[int, AxisDrive], peak_m_s2: float) -> RampPlanner:
        table = self._bench.table
        assert table is not None
        return RampPlanner(
            axes,
            RATE_HZ,
            peak_m_s2,
            table.servo_bandwidth_hz,
            table.ramp_s,
            _TYPICAL_CHANGE_S,
            sets_high_and_low=getattr(self._bench.devices[name], "sets_high_and_low", False),
        )

    def _timed(self, name: str, planner: RampPlanner, changes: int) -> RampPlanner:
        if (name, changes) not in self._speeds:
            channel = max(planner.axes, key=lambda each: planner.axes[each].amplitude_vpp)
            self._speeds[name, changes] = self._measure_speed(name, channel, changes)
        change_s, change_error = self._speeds[name, changes]
        return replace(planner, change_s=change_s, change_error=change_error)

    def _measure_speed(self, name: str, channel: int, changes: int) -> tuple[float, float]:
        """Time level changes on an armed channel, which idles at 0 V whatever its amplitude.

        Returns:
            The time of one change, from the fastest trial, as a busy host only adds to it; and
            the share by which the next fastest differs.
        """
        generator = self.generator(name)
        if (level := generator.read_level(channel, _REPLY_TIMEOUT_S)) is None:
            raise DeviceError(f"{name}: channel {channel} has switched itself off")
        pair = [LevelStep(channel, Level(0.99 * level.amplitude_vpp)), LevelStep(channel, level)]
        # Quick trials need only rule out a stall of the host.
        agreement = _MIN_CHANGE_ERROR if changes == _PRECISE_CHANGES else 0.1
        times_s: list[float] = []
        error = np.inf
        while error > agreement and len(times_s) < _MAX_TRIALS:
            start_s = self._clock.now_s()
            generator.step_levels(pair * (changes // 2))
            found = generator.read_level(channel, _REPLY_TIMEOUT_S + changes * 0.2)
            elapsed_s = self._clock.now_s() - start_s
            if found is None or not np.isclose(found.amplitude_vpp, level.amplitude_vpp, 2e-3, 0):
                raise DeviceError(f"{name}: channel {channel} does not follow changes of amplitude")
            times_s = sorted([*times_s, max(elapsed_s / changes, _MIN_CHANGE_S)])
            error = times_s[1] / times_s[0] - 1 if len(times_s) > 1 else np.inf
        logger.info("%s: an amplitude change takes %.2f ms", name, 1000 * times_s[0])
        return times_s[0], max(error, _MIN_CHANGE_ERROR)
