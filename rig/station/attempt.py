"""One attempt at a scenario on a bench, from opening the devices to a sealed capture."""

from __future__ import annotations

import contextlib
import logging
import shutil
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from dsp.alignment.marker import LEAD_S
from instruments.base.errors import (
    DeviceError,
    DeviceUnderTestError,
    InputError,
    SafetyStopError,
)
from instruments.base.protocols import Device, Source
from rig.bench.model import Bench
from rig.bench.radar import RadarEntry
from rig.bench.twin_clock import twin_crash
from rig.bench.twin_link import TwinControl, disk_check
from rig.capture.manifest import TARGET, Manifest, Timing, seal, write_manifest
from rig.capture.recorder import Recorder
from rig.interrupts import Interrupts, StopRequested
from rig.log import describe_bug
from rig.model import updated
from rig.plan.scenario import Scenario
from rig.plan.silence import sleep_spans
from rig.station.car import CarEvents, changes_during, with_fault_codes
from rig.station.progress import Moment, Progress
from rig.station.silence import StreamWatch
from rig.station.station import Station, named
from rig.table.imu import ImuFeed
from rig.table.playback import WATCH_EVERY_S
from rig.table.shaker import ShakerTable
from rig.table.stimulus import Stimulus, plan_stimulus

_log = logging.getLogger(__name__)

_SETTLE_S = 0.5  # of data from every stream before the trigger
_TAIL_S = 0.3  # lets the last samples of the lead-out arrive
_BOOT_S = 2.0  # for a device that rebooted, or was plugged in again, in the last attempt
_SPARE_BYTES = 50 * 2**20


def radar_under_test(scenario: Scenario, bench: Bench) -> str:
    return scenario.chain.radar_under_test(bench.with_role("radar"))


def capture_bytes(scenario: Scenario, bench: Bench) -> float:
    radars = [entry for entry in bench.devices.values() if isinstance(entry, RadarEntry)]
    return (scenario.duration_s + 2 * LEAD_S + 2) * sum(r.data_rate_bytes_s for r in radars)


class CaptureAttempt:
    """Records one capture. Whatever fails, it leaves the table at rest and a manifest."""

    def __init__(
        self, station: Station, folder: Path, interrupts: Interrupts, progress: Progress
    ) -> None:
        self._station, self._folder = station, folder
        self._interrupts, self._progress = interrupts, progress
        self._manifest = Manifest(started_at=datetime.now(UTC), emulated=station.bench.emulated)

    def record(
        self, scenario: Scenario, definition: dict[str, Any], seed: int, attempt: int
    ) -> Manifest:
        """Play and record a scenario into the attempt's folder.

        Args:
            scenario: What to play.
            definition: The scenario as the manifest stores it.
            seed: Fixes the road, and the twin's occupants.
            attempt: Counts from 1.

        Returns:
            The sealed manifest, which names any fault or stop.

        Raises:
            OSError: The manifest itself cannot be written.
        """
        _log.info("%s: attempt %d, seed %d", scenario.id, attempt, seed)
        self._folder.mkdir(parents=True)
        self._update_manifest(scenario=definition, seed=seed, bench=self._station.bench.name)
        changes: dict[str, Any]
        try:
            with contextlib.ExitStack() as stack:
                self._record(stack, scenario, seed, attempt)
            changes = {"complete": True}
        except StopRequested:
            self._interrupts.request("interrupted")
            changes = {"stopped": f"{self._interrupts.cause} before the capture was complete"}
        except InputError as error:
            changes = {"stopped": f"refused: {error}"}
        except DeviceUnderTestError as error:
            changes, self._station.had_fault = {"device_faults": (str(error),)}, True
        except DeviceError as error:
            _log.debug("%s: a device failed", scenario.id, exc_info=True)
            changes, self._station.had_fault = {"rig_faults": (str(error),)}, True
            if isinstance(error, SafetyStopError):
                self._station.halted = str(error)
        except OSError as error:
            changes = {"rig_faults": (f"cannot write the capture: {error.strerror or error}",)}
        except Exception as error:  # a driver's bug spoils this attempt, not the night's run
            _log.exception("%s: the attempt failed", scenario.id)
            changes = {"rig_faults": (f"the rig failed at {describe_bug(error)}",)}
        rig_faults = changes.get("rig_faults", self._manifest.rig_faults)
        crash = twin_crash(self._station.bench.twin)
        if crash and rig_faults and crash not in rig_faults:  # a driver only sees its link go
            changes["rig_faults"] = (crash, *rig_faults)
        if "complete" not in changes:
            _log.warning("%s: attempt %d ended early: %s", scenario.id, attempt, changes)
        return seal(self._folder, updated(self._manifest, **changes))

    def _update_manifest(self, **changes: Any) -> None:
        self._manifest = updated(self._manifest, **changes)
        write_manifest(self._folder, self._manifest)

    def _record(
        self, stack: contextlib.ExitStack, scenario: Scenario, seed: int, attempt: int
    ) -> None:
        station = self._station
        self._progress.stage(
            "opening the devices" + (f", attempt {attempt}" if attempt > 1 else "")
        )
        self._progress.on_bench(station.bench, radar_under_test(scenario, station.bench))
        self._check_disk(scenario)
        station.begin(seed, scenario.id, attempt)
        bench, clock = station.bench, station.clock
        stimulus = plan_stimulus(scenario, bench, seed)
        clock.sleep(_BOOT_S if station.had_fault else 0)
        warnings = (*station.recover(), *stimulus.warnings)
        if scenario.firmware is not None:
            self._progress.stage(f"flashing {scenario.firmware.name}")
            with named(radar := radar_under_test(scenario, bench)):
                station.flash(radar, scenario.firmware)
        self._stop_if_asked()
        devices = station.open_devices(stack)
        identities = tuple(station.identify(name, device) for name, device in devices.items())
        identities = with_fault_codes(identities, devices, "fault_codes_before")
        _log.info("devices: %s", identities)
        self._update_manifest(
            identities=identities, emulated=any(each.emulated for each in identities)
        )

        ask = self._ask if self._progress.attended else None
        table = stack.enter_context(
            ShakerTable(
                bench, devices, clock, ask, self._interrupts.requested, self._progress.alarm
            )
        )
        self._progress.stage("preparing the table")
        self._update_manifest(warnings=(*warnings, *table.prepare(stimulus)))
        self._save_target(stimulus)
        self._update_manifest(warnings=(*self._manifest.warnings, *table.load(stimulus)))
        self._stop_if_asked()

        car = CarEvents(scenario, devices)
        with Recorder(self._folder, clock, disk_check(bench)) as recorder:
            self._start_sources(recorder, devices)
            watch = StreamWatch(recorder.health, WATCH_EVERY_S, bench, scenario)
            try:
                when = "before the scenario began"
                if self._settle(watch):
                    table.cue(self._imu(recorder))
                    if bench.twin is not None:
                        zero_s = clock.now_s() + LEAD_S
                        TwinControl(bench.twin).set_scene(
                            scenario, seed, zero_s, scenario.id, attempt
                        )
                    played_s = self._play(table, recorder, watch, scenario, car)
                    when = f"which ended the scenario at {played_s:.0f} s"
            finally:
                table.stop()
        station.halted = station.halted or table.review()
        watch.raise_if_ended(devices, when)
        self._check_ecus(scenario, devices, car.warnings)

    def _check_ecus(
        self, scenario: Scenario, devices: Mapping[str, Device], warnings: list[str]
    ) -> None:
        """Ask each device that keeps fault codes for them again, and for its identity."""
        records, faults = list(self._manifest.identities), []
        for index, before in enumerate(records):
            if before.fault_codes_before is None:
                continue
            warnings += [
                f"{before.name}: had the fault code {c}" for c in before.fault_codes_before
            ]
            try:
                after = self._station.identify(before.name, devices[before.name])
                (records[index],) = with_fault_codes([before], devices, "fault_codes_after")
                faults += changes_during(records[index], after)
            except DeviceError:
                if not any(span.end_s > scenario.duration_s for span in sleep_spans(scenario)):
                    raise
                warnings.append(f"{before.name}: gave no fault codes at the end; it may be asleep")
        self._update_manifest(
            identities=tuple(records),
            device_faults=tuple(faults),
            warnings=(*self._manifest.warnings, *warnings),
        )

    def _check_disk(self, scenario: Scenario) -> None:
        needed = capture_bytes(scenario, self._station.bench) + _SPARE_BYTES
        if (free := shutil.disk_usage(self._folder).free) < needed:
            raise DeviceError(
                f"the capture needs {needed / 1e6:.0f} MB, but the disk has {free / 1e6:.0f} MB "
                "free; `rig prune` removes old raw data"
            )

    def _ask(self, question: str) -> str:
        with self._interrupts.raising():
            return self._progress.ask(question)

    def _save_target(self, stimulus: Stimulus) -> None:
        if (target := stimulus.target) is not None:
            np.save(self._folder / TARGET, target.values)
            self._update_manifest(target_axis=(target.start_s, target.rate_hz))

    def _start_sources(self, recorder: Recorder, devices: Mapping[str, Device]) -> None:
        for name, device in devices.items():
            entry = self._station.bench.devices[name]
            if isinstance(device, Source) and entry.provides():
                with named(name):
                    recorded = recorder.start(name, entry, device)
                self._update_manifest(devices=self._manifest.devices | {name: recorded})

    def _imu(self, recorder: Recorder) -> ImuFeed | None:
        """The first IMU, which is the table's."""
        name = next(iter(self._station.bench.with_role("imu")), "")
        device = self._manifest.devices.get(name)
        return ImuFeed(recorder.new_acceleration, self._folder, device) if device else None

    def _settle(self, watch: StreamWatch) -> bool:
        """Wait until every stream flows, before anything moves. False if one ends instead."""
        polls = round(_SETTLE_S / WATCH_EVERY_S)
        while polls:
            self._station.clock.sleep(WATCH_EVERY_S)
            self._stop_if_asked()
            if not watch.poll():
                return False
            if watch.flowing:
                polls -= 1
        return True

    def _play(
        self,
        table: ShakerTable,
        recorder: Recorder,
        watch: StreamWatch,
        scenario: Scenario,
        car: CarEvents,
    ) -> float:
        """Trigger and keep watch to the end, or until a stream ends. Returns the time reached."""
        clock = self._station.clock
        trigger_s = table.start()
        target_axis = self._manifest.target_axis
        if target_axis is not None:  # a controller's profile may not begin exactly at time 0
            target_axis = (round(table.zero_s - trigger_s - LEAD_S, 6), target_axis[1])
        self._update_manifest(timing=self._timing(trigger_s, scenario), target_axis=target_axis)
        while True:
            clock.sleep(WATCH_EVERY_S)
            self._stop_if_asked()
            table.watch(recorder.new_acceleration())
            now_s = clock.now_s()
            time_s = now_s - trigger_s - LEAD_S
            car.play_until(time_s)
            if not watch.poll(time_s) or time_s > scenario.duration_s + LEAD_S + _TAIL_S:
                return time_s
            self._progress.recording(
                Moment(time_s, now_s, recorder.health, self._folder, self._manifest)
            )

    def _timing(self, trigger_s: float, scenario: Scenario) -> Timing:
        bench, marker = self._station.bench, self._station.bench.marker
        latency_ms = max(bench.devices[name].max_latency_ms for name in self._manifest.devices)
        return Timing(
            trigger_host_s=trigger_s,
            duration_s=scenario.duration_s,
            max_latency_s=latency_ms / 1000,
            marker=marker is not None,
            reflector_range_m=marker.reflector_range_m if marker else None,
            reflector_delay_s=marker.reflector_delay_ms / 1000 if marker else 0.0,
        )

    def _stop_if_asked(self) -> None:
        if self._interrupts.requested():
            raise StopRequested
