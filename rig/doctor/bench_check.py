"""Tries every device of a bench. One that fails does not keep the others from being tried."""

from __future__ import annotations

import contextlib
import logging
import tempfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from instruments.base.clock import Clock
from instruments.base.controls import Interlock
from instruments.base.errors import DeviceError, InputError
from instruments.base.protocols import Device, Identity, Source
from rig.bench.devices.ti import TiEntry
from rig.bench.model import Bench
from rig.bench.reporting import ReportingEntry
from rig.bench.twin_link import disk_check
from rig.capture.manifest import RecordedDevice
from rig.capture.recorder import Recorder
from rig.capture.store import decode_device
from rig.doctor.assumptions import Streamed, Visit, check_assumptions
from rig.doctor.finding import Finding
from rig.doctor.host import check_disk, check_socket_buffer
from rig.doctor.signals import check_stream
from rig.plan.silence import SILENCE_S, max_silence_s

logger = logging.getLogger(__name__)

HOST = "this computer"

_INTERLOCK_S = 1.0
_SECOND_START_S = 2.0
_LOGGED_BYTES = 1024


class BenchCheck:
    """Checks each device of a bench. Generators are sent only `*IDN?`, so nothing moves."""

    def __init__(self, bench: Bench, clock: Clock) -> None:
        self._bench, self._clock = bench, clock
        self._findings: dict[str, list[Finding]] = {name: [] for name in bench.devices}
        self._identities: dict[str, Identity] = {}

    def run(self, duration_s: float, results: Path) -> dict[str, list[Finding]]:
        """Open and identify every device, record those that stream, and check their signals.

        TI boards are then started a second time, as they are for every scenario after the first.

        Args:
            duration_s: How long to record.
            results: The folder whose disk is checked.

        Returns:
            The findings by device name, and those about this computer under `HOST`.
        """
        with contextlib.ExitStack() as stack:
            sources = {}
            supplies = self._bench.with_role("supply")  # first, as they power the others
            for name in sorted(self._findings, key=lambda name: name not in supplies):
                with self._checking(name, "link"):
                    device = self._open(name, stack)
                    if isinstance(device, Source) and self._bench.devices[name].provides():
                        sources[name] = device
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="vitalrig-")))
            first = self._stream(sources, folder / "first", duration_s)
            for name, streamed in first.items():
                with self._checking(name, "stream"):
                    self._findings[name] += check_stream(streamed.decoded, self._bench)
            flowed = [name for name, streamed in first.items() if streamed.decoded.samples]
            radars = {n: sources[n] for n in flowed if isinstance(self._bench.devices[n], TiEntry)}
            second = self._stream(radars, folder / "second", _SECOND_START_S)
            for name, entry in self._bench.devices.items():
                visit = Visit(entry, self._identities.get(name), first.get(name), second.get(name))
                with self._checking(name, "assumption"):
                    self._findings[name] += check_assumptions(visit)
        return self._findings | {HOST: [check_disk(self._bench, results)]}

    def _open(self, name: str, stack: contextlib.ExitStack) -> Device:
        entry, findings = self._bench.devices[name], self._findings[name]
        device = entry.open(self._clock)
        stack.callback(self._close, name, device)
        identity = self._identities[name] = device.identify()
        found = " ".join(filter(None, [identity.model, identity.serial, identity.firmware]))
        findings.append(
            Finding("identity", found).warning_if(
                identity.emulated and not self._bench.emulated,
                "an emulator answered, though the bench file is for hardware",
            )
        )
        if due := entry.calibration_due:
            overdue = due < date.today()
            findings.append(Finding("calibration", f"due {due}").warning_if(overdue, "renew it"))
        if isinstance(device, Interlock):
            closed = device.is_closed(_INTERLOCK_S)
            cure = "release the stop buttons, shut the gate, and check the loop's wire"
            findings.append(
                Finding("loop", "closed" if closed else "open").problem_if(not closed, cure)
            )
        findings += check_socket_buffer(entry)
        return device

    def _stream(
        self, sources: dict[str, Source], folder: Path, duration_s: float
    ) -> dict[str, Streamed]:
        folder.mkdir()
        streamed = {}
        for name, recorded in self._record(sources, folder, duration_s).items():
            with self._checking(name, "stream"):
                raw = folder / recorded.raw
                with raw.open("rb") as file:
                    head = file.read(_LOGGED_BYTES)
                logger.debug(
                    "%s: started with %s, and sent %s", name, recorded.settings, head.hex()
                )
                streamed[name] = Streamed(decode_device(folder, recorded), raw, recorded.settings)
        return streamed

    def _record(
        self, sources: dict[str, Source], folder: Path, duration_s: float
    ) -> dict[str, RecordedDevice]:
        recorded = {}
        with Recorder(folder, self._clock, disk_check(self._bench)) as recorder:
            for name, source in sources.items():
                with self._checking(name, "stream"):
                    recorded[name] = recorder.start(name, self._bench.devices[name], source)
            if recorded:
                slowest_s = max(
                    map(self._max_silence_s, recorded)
                )  # a slow radar must get its turn
                self._clock.sleep(
                    max(duration_s, slowest_s) if slowest_s > SILENCE_S else duration_s
                )
            end_s = self._clock.now_s()
        for name, health in recorder.health.items():
            with self._checking(name, "stream"):
                if health.error:
                    raise health.error
                if not health.bytes:
                    sources[name].identify()  # raises where the link is to blame
                elif (quiet_s := end_s - health.last_data_s) > self._max_silence_s(name):
                    raise DeviceError(
                        f"silent for the last {quiet_s:.0f} s; check cables and power"
                    )
        return recorded

    def _max_silence_s(self, name: str) -> float:
        entry = self._bench.devices[name]
        return max_silence_s(entry.stated_cycle_s if isinstance(entry, ReportingEntry) else None)

    def _close(self, name: str, device: Device) -> None:
        with self._checking(name, "link"):
            device.close()

    @contextlib.contextmanager
    def _checking(self, name: str, check: str) -> Iterator[None]:
        """Turn an error into a finding. Its text after the first semicolon is the remedy."""
        try:
            yield
        except (DeviceError, InputError) as error:
            logger.info("%s: the %s check failed", name, check, exc_info=True)
            found, _, cure = str(error).partition("; ")
            if (finding := Finding(check, found, "problem", cure)) not in self._findings[name]:
                self._findings[name].append(finding)
