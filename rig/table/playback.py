"""Plays a motion once on a bench's generators or controller, monitors it, and stops it."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from dsp.signals import FloatArray, Waveform
from dsp.vibration.dose import Dose
from dsp.vibration.motion import AXES, RATE_HZ, derivative
from instruments.base.clock import Clock
from instruments.base.controls import Interlock, Table
from instruments.base.errors import DeviceError, SafetyStopError
from instruments.base.protocols import Device
from rig.table.external import StartFinder, preamble_s, still_moves, with_preamble
from rig.table.imu import ImuFeed
from rig.table.outputs import Outputs, Signal, open_device
from rig.table.safety.background import logging_in_background
from rig.table.safety.guard import Guard
from rig.table.safety.limits import check_drive
from rig.table.safety.low_level import gravity_fault
from rig.table.safety.stop import Alarm, Stop, StopOrder
from rig.table.safety.watchdog import Watchdog

if TYPE_CHECKING:
    from rig.bench.model import Bench
    from rig.bench.table import TableEntry

logger = logging.getLogger(__name__)

WATCH_EVERY_S = 0.1
_LATE_SHARE, _LATE_S = 1e-3, 0.3  # how much later than planned a drive may end
_SETTLE_S = 0.4  # after a stop, since the table lags behind its command
_CUE_S = 0.1  # left between `cue` and `start`


@dataclass
class _Motion:
    """A loaded motion, and how far it has got."""

    planned: Waveform  # acceleration
    lead_s: float
    order: StopOrder
    compares: bool
    operator_starts: bool = False
    imu: ImuFeed | None = None
    guard: Guard | None = None
    began_s: float | None = None  # when the generators were triggered, or the controller started
    zero_s: float | None = None  # when the profile begins


class Playback:
    """Plays waveforms: `load`, `cue`, `start`, `watch` and `stop`, repeatedly; then `close`."""

    def __init__(
        self, bench: Bench, devices: Mapping[str, Device], clock: Clock, alarm: Alarm
    ) -> None:
        self._bench, self._devices, self._clock, self._alarm = bench, devices, clock, alarm
        self._outputs = Outputs(bench, devices, clock)
        self._watchdog: Watchdog | None = None
        self._motion: _Motion | None = None
        self._logging = contextlib.ExitStack()
        self.zero_s = 0.0  # when the latest profile began
        self.dose: Dose | None = None  # on the seat; None until the motion is known to be over
        self.played_to_end = False

    def load(self, signals: Sequence[Signal]) -> None:
        """Arm channels. An axis that is found running is ramped down first."""
        self.stop()
        self.dose, self.played_to_end = None, False
        if running := self._outputs.plan_ramps_of_running_axes():
            self._stop(StopOrder(running), self._clock.now_s(), lambda _: True).run()
            logger.warning("ramped down axes of %s, which were found running", list(running))
        self._outputs.arm(signals)

    def load_motion(
        self,
        drive: FloatArray,
        target: Waveform,
        lead_s: float,
        others: Sequence[Signal] = (),
        compares: bool = True,
    ) -> str | None:
        """Arm the axes or load the controller, and wait for the watchdog.

        Args:
            drive: The command in m, shaped (samples, 3). A controller gets the target instead.
            target: The displacement that it should give, against which the IMU is checked.
            lead_s: The time from the trigger to the start of the drive.
            others: Further channels to arm, such as the marker.
            compares: Whether the guard holds the motion against the target.

        Returns:
            What the operator has to do first, if anything.

        Raises:
            InputError: The drive exceeds the table's limits.
            DeviceError: A device fails, or the watchdog is not running.
        """
        table = self._table
        check_drive(Waveform(drive, RATE_HZ), table)
        self.stop()
        watchdog, planned, instruction = self.start_watchdog(), derivative(target, 2), None
        if table.controller is not None:
            self.load(others)
            self._controller().stop()  # a stop that does not work must show before the ride
            instruction = self._controller().load(with_preamble(target, table))
            order = StopOrder(controller=table.controller)
        else:
            lead = ((round(lead_s * RATE_HZ), 0), (0, 0))
            drive = np.pad(drive, lead)
            axes = [
                (axis, 1000 * drive[:, AXES.index(name)] / axis.gain_mm_per_v)
                for name, axis in table.axes.items()
            ]
            self.load([*axes, *others])
            order = StopOrder(self._outputs.plan_ramps(drive, np.pad(planned.values, lead)))
        watchdog.prepare(order)
        self._motion = _Motion(planned, lead_s, order, compares)
        return instruction

    def slowest_ramp_s(self) -> float:
        """Predict the longest that the generators take to stop the loaded motion."""
        planners = self._motion.order.planners.values() if self._motion else ()
        return max((planner.slowest_ramp().duration_s for planner in planners), default=0.0)

    def start_watchdog(self) -> Watchdog:
        if self._watchdog is None:
            entries = {name: self._bench.devices[name] for name in self._table.driven_by}
            self._watchdog = Watchdog(entries, self._bench.twin)
        return self._watchdog

    def cue(self, imu: ImuFeed, earlier: Sequence[Dose], poll: Callable[[], None]) -> None:
        """Check the IMU at rest. Start a controller, and wait until the trigger is due.

        Args:
            imu: The IMU, which has been recording for a moment.
            earlier: Each rider's dose so far today.
            poll: Called while waiting. It may raise, to give up.

        Raises:
            SafetyStopError: A check failed. The table is at rest, or the error says why not.
        """
        if (motion := self._motion) is None:
            return
        at_rest = imu.recording()
        imu.new_rows()  # the guard gets only what follows
        reason = gravity_fault(at_rest.values) or self._interlock_fault() or self._watchdog_fault()
        if reason:
            self._stop_for(f"the table was not started: {reason}")
        motion.imu = imu
        if self._table.controller is not None:
            self._start_controller(motion, at_rest, earlier, poll)
        start_s = -motion.lead_s if motion.zero_s is None else self._clock.now_s() - motion.zero_s
        motion.guard = Guard(
            self._table, motion.planned, start_s, earlier, at_rest.rate_hz, motion.compares
        )
        while motion.zero_s and self._clock.now_s() < motion.zero_s - motion.lead_s - _CUE_S:
            self._clock.sleep(WATCH_EVERY_S)
            poll()
            self.watch(imu.new_rows())

    def start(self) -> float:
        """Trigger the armed channels, and return the host's time of it."""
        motion = self._motion
        assert motion is None or motion.guard is not None, "`cue` comes first"
        if motion is not None and motion.began_s is None:
            if reason := self._interlock_fault() or self._watchdog_fault():
                self._stop_for(f"the table was not started: {reason}")
            now_s = self._begin(motion)
            self.zero_s = motion.zero_s = now_s + motion.lead_s
        else:
            now_s = self._clock.now_s()
        self._outputs.trigger()
        logger.info("triggered at host time %.3f s", now_s)
        return now_s

    def watch(self, acceleration_m_s2: FloatArray | None) -> None:
        """Check the IMU, interlock and watchdog, and send a heartbeat.

        Args:
            acceleration_m_s2: The IMU's rows since the last call, or None.

        Raises:
            SafetyStopError: A check failed. The table is at rest, or the error says why not.
        """
        motion = self._motion
        if motion is None or motion.guard is None or motion.zero_s is None:
            return
        # A controller may play on beyond the file that it was given, so it is watched to the last.
        if not self._may_move(motion) and self._table.controller is None:
            return
        now_s = self._clock.now_s() - motion.zero_s
        if not (reason := self._watchdog_fault()):
            self._heartbeat(motion)
            reason = motion.guard.check(acceleration_m_s2, now_s) or self._interlock_fault()
        if reason:
            self._stop_for(f"the table was stopped at {now_s:.1f} s: {reason}")

    def stop(self) -> None:
        """Bring the table to rest if it may be moving, and switch every loaded channel off."""
        motion, self._motion = self._motion, None
        if motion is None or motion.began_s is None:
            self.dose = Dose.none() if motion else self.dose
            self._outputs.switch_off()
            return
        moved_until_s = stopped_s = self._clock.now_s()
        try:
            with self._logging:
                self._bring_to_rest(motion)
        except BaseException:
            logger.exception("the stop failed")
            moved_until_s = max(stopped_s, (motion.zero_s or 0.0) + motion.planned.span.end_s)
            with contextlib.suppress(DeviceError):
                self._outputs.switch_off(axes_too=False)  # cutting an axis would be a shock
            raise
        finally:
            if motion.guard is not None:
                self.dose = motion.guard.dose(moved_until_s - (motion.zero_s or moved_until_s))
        self._outputs.switch_off()
        if not self.played_to_end:
            self._clock.sleep(_SETTLE_S)
        logger.info("stopped %.1f s after the start", stopped_s - motion.began_s)

    def stop_controller(self) -> None:
        """Stop the table's controller, if it has one, whoever started it."""
        if self._table.controller is not None:
            order = StopOrder(controller=self._table.controller)
            self._stop(order, self._clock.now_s(), lambda _: True).run()

    def close(self) -> None:
        try:
            self.stop()
        finally:
            self._close_watchdog()

    @property
    def _table(self) -> TableEntry:
        assert self._bench.table is not None
        return self._bench.table

    def _controller(self) -> Table:
        controller: Table = open_device(self._devices, str(self._table.controller), Table)
        return controller

    def _begin(self, motion: _Motion) -> float:
        """Note that the table may move from now on, and return the time."""
        self._logging.enter_context(logging_in_background())
        motion.began_s = self._clock.now_s()
        self._heartbeat(motion)
        return motion.began_s

    def _start_controller(
        self, motion: _Motion, at_rest: Waveform, earlier: Sequence[Dose], poll: Callable[[], None]
    ) -> None:
        """Start it and find its pulses. Until then the guard knows only the limits."""
        assert motion.imu is not None
        table, rest_m_s2 = self._table, np.nanmedian(at_rest.values, axis=0)
        nothing = Waveform(np.zeros((2, 3)), RATE_HZ)
        motion.guard = Guard(table, nothing, 0.0, earlier, at_rest.rate_hz, compares=False)
        motion.guard.check(at_rest.values, 0.0)
        began_s = self._begin(motion)
        finder = StartFinder(table, motion.imu, rest_m_s2, at_rest.rate_hz, began_s)
        if instruction := self._controller().start():
            motion.operator_starts = True
            self._alarm(instruction)
        while finder.zero_s is None:
            self._heartbeat(motion)
            self._clock.sleep(WATCH_EVERY_S)
            poll()
            rows, now_s = motion.imu.new_rows(), self._clock.now_s()
            reason = self._watchdog_fault() or motion.guard.check(rows, now_s - began_s)
            if reason := reason or self._interlock_fault() or finder.check(rows, now_s):
                self._stop_for(f"the table was stopped before its profile: {reason}")
        self.zero_s = motion.zero_s = finder.zero_s
        logger.info("the controller began %.2f s late", self.zero_s - preamble_s(table) - began_s)

    def _bring_to_rest(self, motion: _Motion) -> None:
        assert self._watchdog is not None and motion.began_s is not None
        watchdog, controller = self._watchdog, self._table.controller
        took_over = not watchdog.is_monitoring
        self.played_to_end = not self._may_move(motion)

        def heartbeat() -> None:
            self._heartbeat(motion)

        if motion.operator_starts and motion.zero_s is None:
            self._alarm("DO NOT START THE TABLE'S CONTROLLER: this ride is called off")
        try:
            if controller is not None and self.played_to_end:
                self._controller().stop()  # it should be at rest, so no operator is alarmed
            elif not self.played_to_end:
                self._stop(motion.order, motion.began_s, watchdog.claim_first_ramp).run(heartbeat)
            due_s = motion.zero_s or self._clock.now_s() + preamble_s(self._table)
            if controller and motion.imu and still_moves(motion.imu, self._clock, heartbeat, due_s):
                problem = f"the table still moves, although `{controller}` was to stop it"
                self._alarm(f"PRESS THE EMERGENCY STOP: {problem}")
                raise SafetyStopError(f"{problem}: use the emergency stop")
        except SafetyStopError:
            watchdog.report_at_rest()  # it could only try the same again
            raise
        except BaseException:
            self._close_watchdog()  # which then runs the stop itself
            raise
        if took_over:
            self._close_watchdog()
        else:
            watchdog.report_at_rest()

    def _stop(self, order: StopOrder, trigger_s: float, claim: Callable[[str], bool]) -> Stop:
        return Stop(order, trigger_s, self._devices.__getitem__, claim, self._clock, self._alarm)

    def _stop_for(self, reason: str) -> NoReturn:
        """Stop the table, log the reason, and raise it as `SafetyStopError`."""
        try:
            self.stop()
        except DeviceError as error:
            raise SafetyStopError(f"{reason}; then {error}") from error
        finally:
            logger.warning("safety stop: %s", reason)
        raise SafetyStopError(reason)

    def _heartbeat(self, motion: _Motion) -> None:
        if self._watchdog is not None and motion.began_s is not None:
            self._watchdog.heartbeat(motion.began_s)

    def _close_watchdog(self) -> None:
        watchdog, self._watchdog = self._watchdog, None
        if watchdog is not None:
            watchdog.close()

    def _may_move(self, motion: _Motion) -> bool:
        """Return whether the motion may still be playing. Once it is over, tell the watchdog."""
        if motion.zero_s is None:
            return True
        end_s = motion.zero_s + motion.planned.span.end_s * (1 + _LATE_SHARE) + _LATE_S
        if self._clock.now_s() < end_s:
            return True
        if self._table.controller is None and self._watchdog and self._watchdog.is_monitoring:
            self._watchdog.report_at_rest()
        return False

    def _watchdog_fault(self) -> str | None:
        is_monitoring = self._watchdog is not None and self._watchdog.is_monitoring
        return None if is_monitoring else "the rig stalled, or its watchdog process ended"

    def _interlock_fault(self) -> str | None:
        for name in self._bench.with_role("interlock"):
            interlock: Interlock = open_device(self._devices, name, Interlock)
            if not interlock.is_closed(self._table.silence_s / 2):
                return f"the interlock `{name}` is open"
        return None
