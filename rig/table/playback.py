"""Plays waveforms once on a bench's generators, monitors the motion, and ramps it down."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from dsp.signals import FloatArray, Waveform
from dsp.vibration.dose import Dose
from dsp.vibration.motion import AXES, RATE_HZ, derivative
from instruments.base.clock import Clock
from instruments.base.errors import DeviceError, SafetyStopError
from instruments.base.protocols import Device
from instruments.interlock import SerialInterlock
from rig.table.outputs import Outputs, Signal, open_device
from rig.table.safety.guard import Guard
from rig.table.safety.limits import check_drive
from rig.table.safety.watchdog import Watchdog

if TYPE_CHECKING:
    from rig.bench.model import Bench

logger = logging.getLogger(__name__)

_LATE_SHARE, _LATE_S = 1e-3, 0.3  # how much later than planned a drive may end
_SETTLE_S = 0.3  # the table lags behind its command


class _WatchdogTookOverError(Exception):
    """The watchdog has taken over, and two ramps at once would make the amplitude jump."""


class Playback:
    """Plays waveforms: `load`, `start`, `watch` and `stop`, any number of times; then `close`."""

    def __init__(self, bench: Bench, devices: Mapping[str, Device], clock: Clock) -> None:
        self._bench, self._devices, self._clock = bench, devices, clock
        self._outputs = Outputs(bench, devices)
        self._watchdog: Watchdog | None = None
        self._planned: Waveform | None = None
        self._lead_s = 0.0
        self._guard: Guard | None = None
        self._zero_s = 0.0
        self.dose: Dose | None = None  # on the seat; None until the motion is known to be over

    def load(self, signals: Sequence[Signal]) -> None:
        """Arm channels. An axis that is found running is ramped down first."""
        self.stop()
        self.dose = None
        self._outputs.ramp_running_axes(self._clock.sleep)
        self._outputs.arm(signals)

    def load_motion(
        self, drive: FloatArray, target: Waveform, lead_s: float, others: Sequence[Signal] = ()
    ) -> None:
        """Arm the axes, and wait for the watchdog.

        Args:
            drive: The command in m, shaped (samples, 3).
            target: The displacement that it should give, against which the IMU is checked.
            lead_s: The time from the trigger to the start of the drive.
            others: Further channels to arm, such as the marker.

        Raises:
            InputError: The drive exceeds the table's limits.
            DeviceError: A generator fails, or the watchdog is not running.
        """
        table = self._bench.table
        assert table is not None
        check_drive(Waveform(drive, RATE_HZ), table)
        self.stop()
        watchdog = self.start_watchdog()
        drive_mm = 1000 * np.pad(drive, ((round(lead_s * RATE_HZ), 0), (0, 0)))
        axes = [(a, drive_mm[:, AXES.index(n)] / a.gain_mm_per_v) for n, a in table.axes.items()]
        self.load([*axes, *others])
        self._planned, self._lead_s = derivative(target, 2), lead_s
        watchdog.wait_until_ready()

    def start_watchdog(self) -> Watchdog:
        if self._watchdog is None:
            assert self._bench.table is not None
            channels = self._outputs.axis_channels()
            self._watchdog = Watchdog(channels, self._bench.table.ramp_s, self._bench.twin)
        return self._watchdog

    def start(self, earlier: Sequence[Dose] = ()) -> float:
        """Trigger the armed channels.

        Args:
            earlier: Each occupant's dose so far today.

        Returns:
            The host's time of the trigger.

        Raises:
            SafetyStopError: The interlock is open, or the watchdog is not monitoring.
        """
        if self._planned is not None:
            assert self._bench.table is not None and self._watchdog is not None
            if reason := self._interlock_fault() or self._watchdog_fault():
                self._stop_for(f"the table was not started: {reason}")
            self._guard = Guard(self._bench.table, self._planned, -self._lead_s, earlier)
            self._watchdog.heartbeat()
        now_s = self._clock.now_s()
        self._zero_s = now_s + self._lead_s
        self._outputs.trigger()
        logger.info("triggered at host time %.3f s", now_s)
        return now_s

    def watch(self, acceleration_m_s2: FloatArray | None) -> None:
        """Check the IMU, interlock and watchdog, and send a heartbeat.

        Args:
            acceleration_m_s2: The IMU's rows since the last call, or None.

        Raises:
            SafetyStopError: A check failed. The ramp down has been done, or the error says why not.
        """
        if self._guard is None or self._watchdog is None or not self._may_move():
            return
        now_s = self._clock.now_s() - self._zero_s
        if not (reason := self._watchdog_fault()):
            self._watchdog.heartbeat()
            reason = self._guard.check(acceleration_m_s2, now_s) or self._interlock_fault()
        if reason:
            self._stop_for(f"the table was stopped at {now_s:.1f} s: {reason}")

    def stop(self) -> None:
        """Ramp the axes down if they may be moving, and switch every loaded channel off."""
        if not self._outputs.armed:
            return
        guard, stopped_s = self._guard, self._clock.now_s() - self._zero_s
        try:
            if guard is not None and self._may_move():
                self._ramp_down()
        except BaseException:
            self._outputs.clear_armed()
            self._close_watchdog()  # the watchdog then attempts the ramp itself
            logger.exception("the ramp down failed")
            raise
        finally:
            self._planned, self._guard = None, None
        if self._watchdog is not None:
            self._watchdog.report_at_rest()
        self.dose = guard.dose(stopped_s) if guard else Dose.none()
        self._outputs.switch_off()
        logger.info("stopped at %.1f s; the outputs are off", stopped_s)

    def close(self) -> None:
        try:
            self.stop()
        finally:
            self._close_watchdog()

    def _stop_for(self, reason: str) -> None:
        """Stop the table, log the reason, and raise it as `SafetyStopError`."""
        try:
            self.stop()
        except DeviceError as error:
            raise SafetyStopError(f"{reason}; then {error}") from error
        finally:  # after the ramp, which a slow log must not delay
            logger.warning("safety stop: %s", reason)
        raise SafetyStopError(reason)

    def _ramp_down(self) -> None:
        def pause(duration_s: float) -> None:
            self._clock.sleep(duration_s)
            if self._watchdog is None or not self._watchdog.is_monitoring:
                raise _WatchdogTookOverError
            self._watchdog.heartbeat()

        try:
            try:
                pause(0.0)
                self._outputs.ramp_axes(pause)
                self._clock.sleep(_SETTLE_S)
            except _WatchdogTookOverError:
                self._close_watchdog()
                self._outputs.ramp_running_axes(self._clock.sleep)
                logger.warning("the watchdog took over the ramp down, or had ended")
        except SafetyStopError:
            raise
        except DeviceError as error:
            raise SafetyStopError(f"the table may still move: {error}") from error

    def _close_watchdog(self) -> None:
        watchdog, self._watchdog = self._watchdog, None
        if watchdog is not None:
            watchdog.close()

    def _may_move(self) -> bool:
        """Return whether the drive may still be playing. Once it is over, tell the watchdog."""
        assert self._planned is not None
        end_s = self._zero_s + self._planned.span.end_s * (1 + _LATE_SHARE) + _LATE_S
        if self._clock.now_s() < end_s:
            return True
        if self._watchdog is not None and self._watchdog.is_monitoring:
            self._watchdog.report_at_rest()
        return False

    def _watchdog_fault(self) -> str | None:
        is_monitoring = self._watchdog is not None and self._watchdog.is_monitoring
        return None if is_monitoring else "the rig stalled, or its watchdog process ended"

    def _interlock_fault(self) -> str | None:
        assert self._bench.table is not None
        for name in self._bench.with_role("interlock"):
            interlock = open_device(self._devices, name, SerialInterlock)
            if not interlock.is_closed(self._bench.table.silence_s / 2):
                return f"the interlock `{name}` is open"
        return None
