"""The table as a run sees it: tuned, admitted, played with the marker, and stopped."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from dsp.alignment.clock_fit import fit_clock
from dsp.alignment.marker import LEAD_S, marker_level
from dsp.signals import FloatArray, Waveform
from dsp.vibration.control import first_drive
from dsp.vibration.dose import Dose
from dsp.vibration.motion import RATE_HZ
from instruments.base.clock import Clock
from instruments.base.errors import DeviceError, InputError
from instruments.base.protocols import Device, Source
from rig.capture.recorder import Recorder
from rig.capture.store import decode_device
from rig.interrupts import StopRequested
from rig.table.admission import Ask, Ride, admit, confirm
from rig.table.outputs import Signal
from rig.table.playback import Playback
from rig.table.safety.exposure import Ledger
from rig.table.stimulus import Stimulus, check_stimulus, max_duration_s
from rig.table.store import DriveStore, state_folder
from rig.table.tuning import TuningTrial, best, identify_table, tune_drive

if TYPE_CHECKING:
    from rig.bench.model import Bench

WATCH_EVERY_S = 0.1
_TRIAL_LEAD_S = 1.0


class ShakerTable:
    """A bench's generators. It serves a bench with a marker but no table, or with neither."""

    def __init__(
        self,
        bench: Bench,
        devices: Mapping[str, Device],
        clock: Clock,
        ask: Ask | None = None,
        interrupted: Callable[[], bool] = lambda: False,
    ) -> None:
        """`ask` is None in an unattended run. `interrupted` is polled while tuning."""
        self._bench, self._devices, self._clock = bench, devices, clock
        self._ask, self._interrupted = ask, interrupted
        self._playback = Playback(bench, devices, clock)
        self._ride: Ride | None = None
        self._booked = False
        self._known_empty = False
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
        """Whether any of it is a twin, by the bench's word or a generator's own."""
        return self._bench.emulated or any(d.identify().emulated for d in self._axis_devices())

    def prepare(self, stimulus: Stimulus) -> tuple[str, ...]:
        """See that there is a drive, before the IMU is recorded. Returns warnings.

        The twin is tuned on the spot. Hardware is tuned only by `tune`, as someone may be seated.
        """
        if stimulus.target is None:
            return ()
        self._playback.start_watchdog()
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
        """Find and store the drive, with nobody seated. `afresh` identifies the table anew."""
        assert self._bench.table is not None
        assert stimulus.target is not None and stimulus.vibration is not None
        check_stimulus(replace(stimulus, riders=()), self._bench)
        self._see_it_empty()
        store = self._store(stimulus)
        stale = afresh and store.folder not in self._identified
        if stale or (response := store.response()) is None:
            response = identify_table(self._play, self._bench.table, stimulus.vibration.band_hz)
            store.save_response(response)
            self._identified.add(store.folder)
        trials = tune_drive(self._play, response, stimulus.target, stimulus.vibration)
        store.save_drive(stimulus.target.values, best(trials).drive)
        return trials

    def load(self, stimulus: Stimulus) -> None:
        """Arm the generators. `InputError` is a refusal, and nothing has moved."""
        self.stop()
        others = [*self._marker(stimulus.duration_s), *stimulus.signals]
        if stimulus.target is None:
            self._playback.load(others)
            return
        ride = self._admit(stimulus)
        self._known_empty = False
        store, target = self._store(stimulus), stimulus.target.values
        if (drive := store.drive(target)) is None:
            response = store.response()
            drive = first_drive(response, target) if response else target
        self._playback.load_motion(drive, stimulus.target, LEAD_S, others)
        self._ride = ride

    def start(self) -> float:
        """Trigger. Returns the host's time of it, which is scenario time `-LEAD_S`."""
        if self._ride is None or not self._ride.stimulus.riders:
            return self._playback.start()
        self._ride.book_predicted()
        self._booked = True
        return self._playback.start([*self._ride.earlier.values(), Dose.none()])

    def watch(self, acceleration_m_s2: FloatArray | None) -> None:
        """Take the IMU's new rows. On danger, stop the table and then raise `SafetyStopError`."""
        self._playback.watch(acceleration_m_s2)

    def stop(self) -> None:
        """Ramp down if still moving, and put the measured dose on the ledger. Safe to repeat."""
        ride, booked = self._ride, self._booked
        self._ride, self._booked = None, False
        self._playback.stop()
        if ride is not None and booked and self._playback.dose is not None:
            ride.book_measured(self._playback.dose)

    def _admit(self, stimulus: Stimulus) -> Ride:
        assert self._bench.table is not None
        check_stimulus(stimulus, self._bench)
        ledger = Ledger(state_folder(self._bench))
        return admit(stimulus, self._bench.table.exposure, ledger, self._ask, self._is_hardware())

    def _marker(self, duration_s: float) -> list[Signal]:
        if (marker := self._bench.marker) is None:
            return []
        end_s = duration_s + LEAD_S if duration_s <= max_duration_s(marker, self._bench) else 0.0
        times_s = np.arange(round((LEAD_S + end_s) * RATE_HZ)) / RATE_HZ - LEAD_S
        return [(marker, marker.high_v * marker_level(times_s, duration_s))]

    def _axis_devices(self) -> list[Device]:
        axes = self._bench.table.axes.values() if self._bench.table else ()
        return [self._devices[axis.generator] for axis in axes]

    def _is_hardware(self) -> bool:
        """A bench file's word is not enough: every generator must say that it is emulated."""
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

    def _play(self, drive: FloatArray, target: Waveform) -> Waveform:
        name, entry = next(iter(self._bench.with_role("imu").items()))
        imu = self._devices[name]
        assert isinstance(imu, Source)
        self._playback.load_motion(drive, target, _TRIAL_LEAD_S)
        with tempfile.TemporaryDirectory(prefix="vitalrig-") as folder:
            with Recorder(Path(folder), self._clock) as recorder:
                recorded = recorder.start(name, entry, imu)
                try:
                    self._clock.sleep(WATCH_EVERY_S)
                    zero_s = self._playback.start() + _TRIAL_LEAD_S
                    while self._clock.now_s() < zero_s + target.span.end_s + _TRIAL_LEAD_S:
                        if self._interrupted():
                            raise StopRequested
                        self._clock.sleep(WATCH_EVERY_S)
                        self._playback.watch(recorder.new_acceleration())
                finally:
                    self._playback.stop()
            decoded = decode_device(Path(folder), recorded)
        fit = fit_clock(decoded.device_s, decoded.host_s)
        measured = decoded.recording.first("acceleration", Waveform)
        if fit is None or measured is None:
            raise DeviceError(f"{name}: recorded no acceleration while the table was tuned")
        return measured.retime(fit.offset_s - zero_s, fit.scale)
