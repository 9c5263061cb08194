"""The table as a run sees it: checked, tuned, admitted, played with the marker, and stopped."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from dsp.alignment.marker import LEAD_S, marker_level
from dsp.signals import FloatArray, Waveform
from dsp.vibration.control import Response, first_drive
from dsp.vibration.dose import Dose
from dsp.vibration.motion import RATE_HZ
from instruments.base.clock import Clock
from instruments.base.errors import DeviceError, InputError, SafetyStopError
from instruments.base.protocols import Device, Source
from rig.bench.table import ExposureLimits
from rig.capture.recorder import Recorder
from rig.interrupts import StopRequested
from rig.table.admission import Ask, Ride, admit, confirm
from rig.table.imu import ImuFeed
from rig.table.outputs import Signal
from rig.table.playback import WATCH_EVERY_S, Playback
from rig.table.safety.background import in_background, print_alarm
from rig.table.safety.exposure import Ledger
from rig.table.safety.limits import check_drive
from rig.table.safety.low_level import Pulses
from rig.table.safety.ramp import MAX_RAMP_S
from rig.table.stimulus import Stimulus, check_stimulus, max_duration_s
from rig.table.store import DriveStore, state_folder
from rig.table.tuning import TuningTrial, best, identify_table, judge_run, tune_drive
from rig.table.unplanned import UnplannedShaking

if TYPE_CHECKING:
    from rig.bench.model import Bench

_TRIAL_LEAD_S = 1.0
_MAX_IMU_WAIT_S = 3.0
_AT_REST_S = 0.3  # of IMU data before a trial
# A ride that misses its target by this many tolerances, and this much at least, halts the bench.
_HALT_TOLERANCES = 3.0
_MIN_HALT_ERROR_PCT = 30.0


class ShakerTable:
    """A bench's table and generators. It serves a bench with a marker but no table, or neither.

    A scenario goes through `prepare`, `load`, `cue`, `start`, `watch`, `stop` and `review`.

    Args:
        bench: The bench, with its addresses.
        devices: Its open drivers, by name.
        clock: The bench's clock.
        ask: Asks the operator; None in an unattended run.
        interrupted: Polled while the table is checked or tuned.
        alarm: Shows the operator an urgent message. It may block.
    """

    def __init__(
        self,
        bench: Bench,
        devices: Mapping[str, Device],
        clock: Clock,
        ask: Ask | None = None,
        interrupted: Callable[[], bool] = lambda: False,
        alarm: Callable[[str], None] = print_alarm,
    ) -> None:
        self._bench, self._devices, self._clock = bench, devices, clock
        self._ask, self._interrupted, self._alarm = ask, interrupted, in_background(alarm)
        self._playback = Playback(bench, devices, clock, self._alarm)
        self._stimulus: Stimulus | None = None
        self._ride: Ride | None = None
        self._imu: ImuFeed | None = None
        self._unplanned: UnplannedShaking | None = None
        self._booked = self._alarmed = self._known_empty = False
        self._gains: FloatArray | None = None  # from the low-level check
        self._identified: set[Path] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            self.stop()
        finally:
            self._playback.close()

    @property
    def emulated(self) -> bool:
        """Whether any of it is a twin, by the bench's word or a device's own."""
        return self._bench.emulated or any(d.identify().emulated for d in self._axis_devices())

    @property
    def zero_s(self) -> float:
        """The host's time at which the profile begins, once it has been started."""
        return self._playback.zero_s

    def prepare(self, stimulus: Stimulus) -> tuple[str, ...]:
        """See that there is a drive, before the IMU is recorded. Returns warnings.

        The twin is tuned on the spot. Hardware is tuned only by `tune`, as someone may be seated.
        """
        if stimulus.target is None:
            return ()
        self._playback.start_watchdog()
        if self._has_controller:
            return ()
        store = self._store(stimulus)
        if store.drive(stimulus.target.values) is not None:
            return ()
        if not self._is_hardware():
            self._admit(stimulus)  # a refusal comes before any motion
            self.tune(stimulus)
            return ()
        basis = "the table's identified response" if store.response() else "the bare target"
        return (f"this profile is not tuned, so the drive is {basis}; run `rig tune`",)

    def tune(self, stimulus: Stimulus, afresh: bool = False) -> list[TuningTrial]:
        """Find and store the drive, with nobody seated. `afresh` identifies the table anew.

        A controller makes its own drive, so its profile is played once, as a trial.
        """
        assert self._bench.table is not None
        assert stimulus.target is not None and stimulus.vibration is not None
        check_stimulus(replace(stimulus, riders=()), self._bench)
        self._see_it_empty()
        store, target, vibration = self._store(stimulus), stimulus.target, stimulus.vibration
        if self._has_controller:
            trial = judge_run(target.values, target, self._play(target.values, target), vibration)
            if trial.share_of_tolerance <= 1:
                flat = np.stack([np.eye(3, dtype=complex)] * 2)
                store.save_response(Response(np.array(vibration.band_hz), flat, np.ones(3)))
            return [trial]
        self._check_at_low_level()
        stale = afresh and store.folder not in self._identified
        if stale or (response := store.response()) is None:
            response = identify_table(self._play, self._bench.table, vibration.band_hz)
            store.save_response(response)
            self._identified.add(store.folder)
        trials = tune_drive(self._play, response, target, vibration)
        store.save_drive(target.values, best(trials).drive)
        return trials

    def load(self, stimulus: Stimulus) -> tuple[str, ...]:
        """Admit the riders, check the table at low level, and arm it. Returns warnings.

        Raises:
            InputError: The scenario is refused.
            SafetyStopError: The low-level check failed.
        """
        self.stop()
        self._stimulus, self._ride, self._imu = stimulus, None, None
        others = [*self._marker(stimulus.duration_s), *stimulus.signals]
        if stimulus.target is None:
            self._playback.load(others)
            return ()
        ride = self._admit(stimulus)
        self._known_empty = False
        drive = stimulus.target.values
        if not self._has_controller:
            self._check_at_low_level(ride)
            store = self._store(stimulus)
            if (tuned := store.drive(drive)) is not None:
                drive = tuned
            elif response := store.response():
                drive = first_drive(response, drive)
        self._load_motion(drive, stimulus.target, LEAD_S, others)
        warnings = self._check_stopping_time(stimulus)
        self._ride = ride
        return warnings

    def cue(self, imu: ImuFeed | None) -> None:
        """Book the riders and check the IMU at rest. A controller is started, and awaited."""
        stimulus, ride, self._imu = self._stimulus, self._ride, imu
        if imu is None or stimulus is None:
            return
        if ride is not None:
            ride.book_predicted()
            self._booked = True
            earlier = [*ride.earlier.values(), Dose.none()] if stimulus.riders else []
            self._playback.cue(imu, earlier, self._stop_if_asked)
        elif stimulus.seated:
            limits = self._bench.table.exposure if self._bench.table else ExposureLimits()
            rate_hz = imu.recording().rate_hz
            self._unplanned = UnplannedShaking(stimulus, limits, self._ledger(), rate_hz)

    def start(self) -> float:
        """Trigger. Returns the host's time of it, which is scenario time `-LEAD_S`."""
        return self._playback.start()

    def watch(self, acceleration_m_s2: FloatArray | None) -> None:
        """Take the IMU's new rows. On danger, stop the table and then raise `SafetyStopError`."""
        self._playback.watch(acceleration_m_s2)
        if self._unplanned and (reason := self._unplanned.check(acceleration_m_s2)):
            if not self._alarmed:
                self._alarmed = True
                self._alarm(f"STOP THE VIBRATION: {reason}")
            if self._bench.table is not None:  # a bench with none may be riding in a car
                self._playback.stop_controller()
                raise SafetyStopError(reason)

    def stop(self) -> None:
        """Bring the table to rest, and book the larger of the predicted and the measured dose."""
        booked, self._booked = self._booked, False
        unplanned, self._unplanned = self._unplanned, None
        try:
            self._playback.stop()
        finally:
            if unplanned is not None:
                unplanned.book()
            if self._ride is not None and booked and self._playback.dose is not None:
                self._ride.book_larger(self._playback.dose)

    def review(self) -> str | None:
        """Compare a ride that was played to its end with its target.

        Only a ride within tolerance has its measured dose replace the predicted one.

        Returns:
            Why the bench must halt, if the ride was far out of tolerance.
        """
        ride, dose, self._ride = self._ride, self._playback.dose, None
        if ride is None or dose is None or self._imu is None or not self._playback.played_to_end:
            return None
        target, vibration = ride.stimulus.target, ride.stimulus.vibration
        assert target is not None and vibration is not None
        try:
            measured = self._imu.recording().retime(-self.zero_s, 1.0)
            trial = judge_run(target.values, target, measured, vibration)
        except DeviceError:  # too little was recorded, which the verdict reports
            return None
        if trial.share_of_tolerance <= 1:
            ride.book_measured(dose)
        halt_pct = max(_HALT_TOLERANCES * vibration.tolerance.error_pct, _MIN_HALT_ERROR_PCT)
        if trial.error_pct <= halt_pct:
            return None
        return f"in `{ride.stimulus.name}` the table missed its target by {trial.error_pct:.0f} %"

    @property
    def _has_controller(self) -> bool:
        return self._bench.table is not None and self._bench.table.controller is not None

    def _ledger(self) -> Ledger:
        return Ledger(state_folder(self._bench))

    def _admit(self, stimulus: Stimulus) -> Ride:
        assert self._bench.table is not None and stimulus.target is not None
        check_stimulus(stimulus, self._bench)
        hardware = self._is_hardware()
        if hardware and stimulus.riders and self._store(stimulus).response() is None:
            raise InputError(
                "nobody rides a table that has not been identified with this payload and band; "
                "run `rig tune` with the seat empty"
            )
        return admit(stimulus, self._bench.table.exposure, self._ledger(), self._ask, hardware)

    def _check_at_low_level(self, ride: Ride | None = None) -> None:
        """Confirm each axis's gain and direction, once for as long as the devices are open."""
        assert self._bench.table is not None
        if self._gains is not None:
            return
        pulses = Pulses(self._bench.table)
        target = pulses.displacement()
        try:
            response = pulses.find(self._play(target.values, target, compares=False), 0.0)
            if fault := response.fault():
                raise SafetyStopError(fault)
        except SafetyStopError as error:
            if ride is not None and self._playback.dose is not None:
                ride.book_measured(self._playback.dose)
            raise SafetyStopError(f"in the low-level check, {error}") from error
        self._gains = response.gains

    def _check_stopping_time(self, stimulus: Stimulus) -> tuple[str, ...]:
        assert self._bench.table is not None
        ramp_s = self._playback.slowest_ramp_s()
        allowed_s = max(MAX_RAMP_S, 1.5 * self._bench.table.ramp_s)
        if ramp_s <= allowed_s:
            return ()
        problem = f"a stop without a jolt could take {ramp_s:.1f} s on these generators"
        if stimulus.riders:
            raise InputError(
                f"{problem} (limit {allowed_s:g}); shorten duration_s, choose a smaller stroke, "
                "or give each axis a generator of its own"
            )
        return (problem,)

    def _load_motion(
        self,
        drive: FloatArray,
        target: Waveform,
        lead_s: float,
        others: list[Signal],
        compares: bool = True,
    ) -> None:
        table = self._bench.table
        assert table is not None
        if self._gains is not None:  # the travel that it will really have
            check_drive(Waveform(drive * np.maximum(1.0, self._gains), RATE_HZ), table)
        entry = self._bench.devices.get(table.controller or "")
        if getattr(entry, "needs_operator", False) and self._ask is None:
            raise InputError(
                f"`{table.controller}` is worked by an operator; start the run from a terminal"
            )
        instruction = self._playback.load_motion(drive, target, lead_s, others, compares)
        if instruction and self._ask is not None:
            confirm(self._ask, instruction)

    def _marker(self, duration_s: float) -> list[Signal]:
        if (marker := self._bench.marker) is None:
            return []
        end_s = duration_s + LEAD_S if duration_s <= max_duration_s(marker, self._bench) else 0.0
        times_s = np.arange(round((LEAD_S + end_s) * RATE_HZ)) / RATE_HZ - LEAD_S
        return [(marker, marker.high_v * marker_level(times_s, duration_s))]

    def _axis_devices(self) -> list[Device]:
        names = self._bench.table.driven_by if self._bench.table else ()
        return [self._devices[name] for name in names]

    def _is_hardware(self) -> bool:
        """A bench file's word is not enough: whatever moves the table must say it is emulated."""
        emulated = all(device.identify().emulated for device in self._axis_devices())
        return not (self._bench.emulated and emulated)

    def _store(self, stimulus: Stimulus) -> DriveStore:
        assert stimulus.vibration is not None
        serials = [device.identify().serial for device in self._axis_devices()]
        return DriveStore(self._bench, serials, stimulus.vibration.band_hz)

    def _see_it_empty(self) -> None:
        if self._known_empty or not self._is_hardware():
            return
        if self._ask is None:
            raise InputError(
                "tuning needs an operator to see that nobody is seated; use a terminal"
            )
        confirm(self._ask, "The table is about to move. Is nobody on it or within its reach?")
        self._known_empty = True

    def _stop_if_asked(self) -> None:
        if self._interrupted():
            raise StopRequested

    def _play(self, drive: FloatArray, target: Waveform, compares: bool = True) -> Waveform:
        """Play a drive outside any capture, and return the IMU's record from its start."""
        name, entry = next(iter(self._bench.with_role("imu").items()))
        source = self._devices[name]
        assert isinstance(source, Source)
        self._load_motion(drive, target, _TRIAL_LEAD_S, [], compares)
        with tempfile.TemporaryDirectory(prefix="vitalrig-") as folder:
            with Recorder(Path(folder), self._clock) as recorder:
                recorded = recorder.start(name, entry, source)
                imu = ImuFeed(recorder.new_acceleration, Path(folder), recorded)
                try:
                    give_up_s = self._clock.now_s() + _MAX_IMU_WAIT_S
                    while imu.new_rows() is None and self._clock.now_s() < give_up_s:
                        self._clock.sleep(WATCH_EVERY_S)
                    self._clock.sleep(_AT_REST_S)
                    self._playback.cue(imu, (), self._stop_if_asked)
                    self._playback.start()
                    while self._clock.now_s() < self.zero_s + target.span.end_s + _TRIAL_LEAD_S:
                        self._stop_if_asked()
                        self._clock.sleep(WATCH_EVERY_S)
                        self._playback.watch(imu.new_rows())
                finally:
                    self._playback.stop()
            return imu.recording().retime(-self.zero_s, 1.0)
