"""The parts of a bench file that concern the twin: how to emulate, and how to reach it."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from rig.bench.entry import BenchView, DeviceEntry, Role
from rig.bench.reporting import ReportingEntry
from rig.model import Model, suggestion

FaultKind = Literal[
    "lost_packets",
    "reordered_packets",
    "duplicated_packets",
    "corrupt_bytes",
    "split_bytes",
    "counter_wrap",
    "unplugged",
    "reboot",
    "silent_command_port",
    "late_reply",
    "full_disk",
    "stalled",
    "loose_lead",
    "reads_high",
    "frozen",
    "wrong_gain",
    "interlock_open",
    "late_reports",
    "always_alarming",
    "not_available",
    "bus_cut",
    "fault_code",
    "swapped_axes",
    "reads_in_g",
    "detached",
    "wrong_profile",
    "needs_pairing",
    "firewall",
]

_STREAMING: tuple[Role, ...] = ("radar", "imu", "reference")
_ONLY_ROLES: dict[FaultKind, tuple[Role, ...]] = {
    "lost_packets": _STREAMING,
    "reordered_packets": _STREAMING,
    "duplicated_packets": _STREAMING,
    "corrupt_bytes": _STREAMING,
    "split_bytes": (*_STREAMING, "interlock"),
    "counter_wrap": ("radar", "imu"),
    "stalled": _STREAMING,
    "late_reply": ("generator", "table", "supply"),
    "full_disk": (),
    "reads_high": ("radar",),
    "frozen": ("radar",),
    "wrong_gain": ("generator", "table"),
    "swapped_axes": ("generator", "imu"),
    "reads_in_g": ("imu",),
    "detached": ("imu",),
    "wrong_profile": ("table",),
    "interlock_open": ("interlock",),
}


def can_strike(kind: FaultKind, entry: DeviceEntry) -> bool:
    """Whether a fault of this kind has any effect on this device.

    A fault that did nothing would make a test of the rig pass for no reason.
    """
    if kind == "needs_pairing":
        return entry.driver == "polar_h10"
    if kind == "firewall":
        return "host_data_port" in entry.address_keys()
    if kind in ("late_reports", "always_alarming", "not_available"):
        return isinstance(entry, ReportingEntry)
    if kind in ("bus_cut", "fault_code"):
        return entry.driver == "can_radar"
    if kind == "counter_wrap" and isinstance(entry, ReportingEntry):
        return False
    if kind == "loose_lead":
        return "ecg" in entry.provides()
    return entry.role in _ONLY_ROLES.get(kind, (entry.role,))


class Fault(Model):
    """Something that goes wrong on the twin."""

    kind: FaultKind
    """What goes wrong."""
    device: str | None = None
    """Its name under `devices`. Only `full_disk` has none."""
    scenarios: tuple[str, ...] = ()
    """Ids of the scenarios that it strikes. Empty means all."""
    attempts: tuple[int, ...] = ()
    """The attempts that it strikes, counted from 1. Empty means all."""
    at_s: float | None = None
    """Scenario time of its start. Left out, it is there before the devices are opened."""
    duration_s: float | None = Field(default=None, gt=0)
    """Left out, it lasts to the end of the attempt."""
    share: float = Field(default=0.1, gt=0, le=1)
    """The share of packets struck, or the size of the error for `reads_high` and `wrong_gain`."""
    factor: float | None = Field(default=None, ge=-100, le=100)
    """For `wrong_gain`, in place of `share`: the true gain over the stated. Negative reverses."""
    delay_s: float = Field(default=8, gt=0)
    """How late a `late_reply` or `late_reports` is."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.kind == "full_disk" and self.device is not None:
            raise ValueError("full_disk strikes the host, not a device; remove `device`")
        if self.kind != "full_disk" and self.device is None:
            raise ValueError(f"{self.kind} needs `device`, a name under `devices`")
        if any(attempt < 1 for attempt in self.attempts):
            raise ValueError("attempts are counted from 1")
        return self

    @property
    def gain(self) -> float:
        """What a `wrong_gain` multiplies the motion by."""
        return 1 + self.share if self.factor is None else self.factor

    def strikes(self, scenario_id: str, attempt: int) -> bool:
        return (not self.scenarios or scenario_id in self.scenarios) and (
            not self.attempts or attempt in self.attempts
        )


class Emulation(Model):
    """Makes a bench a twin: its devices are emulated, so they need no addresses."""

    speed: float = Field(default=20, ge=1, le=1000)
    """The most that the twin may run ahead of real time, as a factor. 1 is real time."""
    seed: int = Field(default=0, ge=0)
    """Mixed with each scenario's seed to draw drift, latency, device noise and faults."""
    drift_ppm: float = Field(default=200, ge=0, le=20_000)
    """Each recording device's clock is off by up to this much, either way."""
    min_latency_ms: float = Field(default=0, ge=0, le=2000)
    """The shortest delay with which an emulated device's data arrives."""
    max_latency_ms: float = Field(default=40, ge=0, le=2000)
    """Streamed data is delayed by a jittering amount between the two bounds."""
    amplitude_change_ms: float = Field(default=20, ge=0, le=1000)
    """How long a generator takes over a change of level. Other commands wait behind it."""
    serial: Literal["auto", "socket"] = "auto"
    """Serial ports are pseudo-terminals where the system has them, or else loopback sockets."""
    faults: tuple[Fault, ...] = ()
    """What is to go wrong on the twin."""
    log_file: Path | None = None
    """Where the twin appends its hidden truth as JSON lines, for testing the rig itself."""

    def check_against(self, bench: BenchView) -> None:
        for fault in self.faults:
            if fault.device is None:
                continue
            if (entry := bench.devices.get(fault.device)) is None:
                raise ValueError(
                    f"the fault {fault.kind} names {fault.device!r}, which is not a device; "
                    + suggestion(fault.device, bench.devices)
                )
            if not can_strike(fault.kind, entry):
                able = [name for name, e in bench.devices.items() if can_strike(fault.kind, e)]
                remedy = f"name one of: {', '.join(able)}" if able else "remove it"
                raise ValueError(f"{fault.kind} would do nothing to `{fault.device}`; {remedy}")

    @model_validator(mode="after")
    def _latencies_are_ordered(self) -> Self:
        if self.min_latency_ms > self.max_latency_ms:
            raise ValueError("min_latency_ms is above max_latency_ms")
        return self


class TwinLink(Model):
    """Written by a running twin, so that the rig can set its scene and read its time."""

    host: Literal["127.0.0.1"]
    """The twin's address, which is always loopback."""
    control_port: int = Field(gt=0, lt=65536)
    """The port on which the twin takes its scene."""
    wake_port: int = Field(gt=0, lt=65536)
    """The port on which the rig wakes the twin's loop."""
    clock_file: Path
    """The file through which the twin shares its time."""
    emulation: Emulation
    """What the twin was started with, for the record."""
