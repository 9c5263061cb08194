"""A bench that this process holds from the first scenario to the last."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Self

from instruments.base.clock import Clock, MonotonicClock
from instruments.base.controls import Supply
from instruments.base.errors import DeviceError, InputError
from instruments.base.protocols import Device
from radar_fw.firmware.image import Flashed
from rig.bench.model import Bench
from rig.bench.radar import RadarEntry
from rig.bench.twin_link import TwinControl, bench_clock, launch_twin
from rig.log import describe_bug
from rig.results.record import DeviceRecord
from rig.results.storage import sha256_of
from rig.station.lock import hold_bench
from rig.table.outputs import open_device

_log = logging.getLogger(__name__)


class Station:
    """A bench in use. Entering takes its lock; a twin is launched when it is first needed.

    Args:
        bench: As its file describes it.
        purpose: What others are told when they find the bench locked.
    """

    def __init__(self, bench: Bench, purpose: str) -> None:
        self.bench = bench  # with addresses, once connected
        self.clock: Clock = MonotonicClock()
        self.flashed: dict[str, Flashed] = {}  # by radar
        self.had_fault = False  # a device misbehaved in the last attempt
        self.halted: str | None = None  # why the table must not start again
        self._written, self._purpose = bench, purpose
        self._connected = False
        self._lock, self._twin = contextlib.ExitStack(), contextlib.ExitStack()

    def __enter__(self) -> Self:
        self._lock.enter_context(hold_bench(self._written, self._purpose))
        return self

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._twin.close()

    def connect(self) -> Bench:
        """Return the bench with its addresses, launching its twin if it has one."""
        if not self._connected:
            if self._written.emulate is not None:
                self.bench = self._twin.enter_context(launch_twin(self._written))
            self.clock, self._connected = bench_clock(self.bench), True
        return self.bench

    def begin(self, seed: int, scenario_id: str, attempt: int) -> None:
        """Make ready for an attempt. A twin that died is launched again for the next."""
        if (link := self.connect().twin) is None:
            return
        try:
            TwinControl(link).begin(seed, scenario_id, attempt)
        except DeviceError:
            self._twin.close()
            self._connected, self.flashed = False, {}
            raise

    def recover(self) -> tuple[str, ...]:
        """After trouble, power-cycle whatever a supply feeds. Returns warnings."""
        supplies = self.bench.with_role("supply") if self.had_fault else {}
        self.had_fault = False
        warnings = []
        for name, entry in supplies.items():
            _log.info("%s: power-cycling", name)
            try:
                with contextlib.closing(entry.open(self.clock)) as opened:
                    supply: Supply = open_device({name: opened}, name, Supply)
                    supply.power_cycle()
                warnings.append(f"{name}: power-cycled first, after a fault in the last attempt")
            except DeviceError as error:
                warnings.append(f"{name}: could not power-cycle: {error}")
        return tuple(warnings)

    def flash(self, radar: str, image: Path) -> None:
        """Write the image, unless this run has already put it there."""
        entry = self.bench.devices[radar]
        assert isinstance(entry, RadarEntry)
        if radar not in self.flashed or self.flashed[radar].sha256 != sha256_of(image):
            self.flashed.pop(radar, None)
            self.flashed[radar] = entry.flash(image, self.clock)

    def open_devices(self, stack: contextlib.ExitStack) -> Mapping[str, Device]:
        """Open every device, supplies first. `stack` closes them in reverse order."""
        devices = {}
        for name, entry in sorted(self.bench.devices.items(), key=lambda d: d[1].role != "supply"):
            with named(name):
                devices[name] = entry.open(self.clock)
            stack.callback(_close_quietly, name, devices[name])
        return {name: devices[name] for name in self.bench.devices}

    def identify(self, name: str, device: Device) -> DeviceRecord:
        """Ask a device what it is, and add what the bench file and any flashing say."""
        entry, flashed = self.bench.devices[name], self.flashed.get(name)
        with named(name):
            identity = device.identify()
        return DeviceRecord(
            name=name,
            driver=entry.driver,
            model=identity.model,
            serial=identity.serial or entry.serial_number or "",
            firmware=identity.firmware or (flashed.version if flashed else ""),
            firmware_sha256=flashed.sha256 if flashed else None,
            calibration_due=entry.calibration_due,
            emulated=identity.emulated or self.bench.emulated,
        )


@contextlib.contextmanager
def named(device: str) -> Iterator[None]:
    """Put a device's name in front of its errors, and turn a driver's bug into a `DeviceError`."""
    try:
        yield
    except DeviceError as error:
        raise type(error)(f"{device}: {str(error).removeprefix(f'{device}: ')}") from error
    except (InputError, OSError):
        raise
    except Exception as error:
        _log.exception("%s: the driver failed", device)
        raise DeviceError(f"{device}: the driver failed at {describe_bug(error)}") from error


def _close_quietly(name: str, device: Device) -> None:
    """Close a device. A link that is already lost must not keep the others from closing."""
    try:
        with named(name):
            device.close()
    except DeviceError as error:
        _log.warning("could not close %s", error)
