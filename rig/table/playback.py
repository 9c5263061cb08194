"""Plays waveforms once on a bench's generators, under guard, and brings them to rest."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from dsp.signals import FloatArray, Waveform
from dsp.vibration.dose import Dose
from dsp.vibration.motion import AXES, RATE_HZ, derivative
from instruments.base.clock import Clock
from instruments.base.errors import DeviceError, SafetyStopError
from instruments.base.protocols import Device
from instruments.interlock import SerialInterlock
from instruments.keysight.generator import Keysight33500B, ramp_down
from rig.bench.devices.keysight_generator import GeneratorEntry
from rig.bench.table import OutputEntry
from rig.table.safety.guard import Guard
from rig.table.safety.limits import check_drive
from rig.table.safety.watchdog import PATIENCE_S, Watchdog

if TYPE_CHECKING:
    from rig.bench.model import Bench

_Driver = TypeVar("_Driver")
_LATE_SHARE, _LATE_S = 1e-3, 0.3  # how much later than planned a drive may end
_FAST_TWIN_PATIENCE_S = 60.0  # its time waits for a busy host, so a late heartbeat is no hang


class Playback:
    """`load`, `start`, `watch` and `stop`, any number of times; then `close`."""

    def __init__(self, bench: Bench, devices: Mapping[str, Device], clock: Clock) -> None:
        self._bench, self._devices, self._clock = bench, devices, clock
        self._axes = bench.table.axes if bench.table else {}
        self._watchdog: Watchdog | None = None
        self._armed: list[OutputEntry] = []
        self._triggered: list[OutputEntry] = []  # those that get no trigger by cable
        self._planned: Waveform | None = None
        self._lead_s = 0.0
        self._guard: Guard | None = None
        self._zero_s = 0.0
        self.dose: Dose | None = None  # on the seat; None until the motion is known to be over

    def load(self, signals: Sequence[tuple[OutputEntry, FloatArray]]) -> None:
        """Arm channels with volts at 200 Hz. An axis that is found running is ramped down first."""
        self.stop()
        self.dose = None
        if stray := [a for a in self._axes.values() if self._generator(a).take_over(a.channel)]:
            ramp_down(self._by_generator(stray))
        leader = next(iter(self._axes.values()), None)
        cable = self._bench.table is not None and self._bench.table.trigger_cable
        led = leader if cable and any(output is leader for output, _ in signals) else None
        for output, volts in signals:
            self._armed.append(output)
            follows = led is not None and output.generator != led.generator
            self._generator(output).load(
                output.channel, volts, RATE_HZ, output.load_ohm, "EXT" if follows else "BUS"
            )
        if led is not None:
            self._generator(led).pass_on_trigger(led.channel)
        self._triggered = [led] if led else self._armed

    def load_motion(
        self,
        drive: FloatArray,
        target: Waveform,
        lead_s: float,
        others: Sequence[tuple[OutputEntry, FloatArray]] = (),
    ) -> None:
        """Arm the axes with a drive in m that begins `lead_s` after the trigger."""
        assert self._bench.table is not None
        check_drive(Waveform(drive, RATE_HZ), self._bench.table)
        self.stop()
        watchdog = self.start_watchdog()
        drive_mm = 1000 * np.pad(drive, ((round(lead_s * RATE_HZ), 0), (0, 0)))
        axes = [(a, drive_mm[:, AXES.index(n)] / a.gain_mm_per_v) for n, a in self._axes.items()]
        self.load([*axes, *others])
        self._planned, self._lead_s = derivative(target, 2), lead_s
        watchdog.wait_until_ready()

    def start_watchdog(self) -> Watchdog:
        if self._watchdog is None:
            channels: dict[str, list[int]] = {}
            for axis in self._axes.values():
                entry = self._bench.devices[axis.generator]
                assert isinstance(entry, GeneratorEntry) and entry.resource is not None
                channels.setdefault(entry.resource, []).append(axis.channel)
            fast = self._bench.twin is not None and self._bench.twin.emulation.speed > 1
            self._watchdog = Watchdog(channels, _FAST_TWIN_PATIENCE_S if fast else PATIENCE_S)
        return self._watchdog

    def start(self, earlier: Sequence[Dose] = ()) -> float:
        """Trigger, and return the host's time of it. `earlier` holds each rider's dose so far."""
        if self._planned is not None:
            assert self._bench.table is not None and self._watchdog is not None
            if reason := self._interlock_open():
                self.stop()
                raise SafetyStopError(f"the table was not started: {reason}")
            self._guard = Guard(self._bench.table, self._planned, -self._lead_s, earlier)
            self._watchdog.beat()
        now_s = self._clock.now_s()
        self._zero_s = now_s + self._lead_s
        for generator in self._by_generator(self._triggered):
            generator.trigger()
        return now_s

    def watch(self, acceleration_m_s2: FloatArray | None) -> None:
        if self._guard is None or self._watchdog is None or not self._may_move():
            return
        if self._watchdog.on_duty:
            self._watchdog.beat()
            now_s = self._clock.now_s() - self._zero_s
            reason = self._guard.check(acceleration_m_s2, now_s) or self._interlock_open()
        else:
            reason = "the rig stalled, or its watchdog process ended"
        if reason:
            at_s = self._clock.now_s() - self._zero_s
            self.stop()
            raise SafetyStopError(f"the table was stopped at {at_s:.1f} s: {reason}")

    def stop(self) -> None:
        """Ramp the axes down if they may be moving, and switch every loaded channel off."""
        if not self._armed:
            return
        axes = [output for output in self._armed if output in self._axes.values()]
        guard, stopped_s = self._guard, self._clock.now_s() - self._zero_s
        moving = guard is not None and self._may_move()
        try:
            if moving:
                self._ramp_down(axes)
            if self._watchdog is not None:
                self._watchdog.rest()
            for output in self._armed:
                self._generator(output).switch_off(output.channel)
        except BaseException:
            self._dismiss_watchdog()  # which tries in turn, unless the table is known to rest
            raise
        finally:
            self._armed, self._triggered, self._planned, self._guard = [], [], None, None
        self.dose = guard.dose(stopped_s) if guard else Dose.none()

    def close(self) -> None:
        try:
            self.stop()
        finally:
            self._dismiss_watchdog()

    def _ramp_down(self, axes: list[OutputEntry]) -> None:
        if self._watchdog is not None and not self._watchdog.on_duty:
            self._dismiss_watchdog()  # two ramps at once would make the amplitude jump
            axes = [axis for axis in axes if self._generator(axis).take_over(axis.channel)]

        def pause(duration_s: float) -> None:
            if self._watchdog is not None:
                self._watchdog.beat()
            time.sleep(duration_s)  # real time, even on a fast twin

        if axes:
            ramp_down(self._by_generator(axes), pause)

    def _dismiss_watchdog(self) -> None:
        watchdog, self._watchdog = self._watchdog, None
        if watchdog is not None:
            watchdog.close()

    def _may_move(self) -> bool:
        assert self._planned is not None
        end_s = self._zero_s + self._planned.span.end_s * (1 + _LATE_SHARE) + _LATE_S
        if self._clock.now_s() < end_s:
            return True
        if self._watchdog is not None and self._watchdog.on_duty:
            self._watchdog.rest()
        return False

    def _interlock_open(self) -> str | None:
        assert self._bench.table is not None
        for name in self._bench.with_role("interlock"):
            if not self._driver(name, SerialInterlock).is_closed(self._bench.table.silence_s):
                return f"the interlock `{name}` is open"
        return None

    def _by_generator(self, outputs: Sequence[OutputEntry]) -> dict[Keysight33500B, list[int]]:
        channels: dict[Keysight33500B, list[int]] = {}
        for output in outputs:
            channels.setdefault(self._generator(output), []).append(output.channel)
        return channels

    def _generator(self, output: OutputEntry) -> Keysight33500B:
        return self._driver(output.generator, Keysight33500B)

    def _driver(self, name: str, kind: type[_Driver]) -> _Driver:
        device = self._devices.get(name)
        if not isinstance(device, kind):
            raise DeviceError(f"{name}: the table needs this device, and it is not open")
        return device
