"""A bench file: the only place that names a host, port or device."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, ValidationInfo, model_validator

from instruments.base.errors import InputError
from rig.bench.drivers import entry_class, has_emulator
from rig.bench.emulation import Emulation, TwinLink
from rig.bench.entry import DeviceEntry, Role
from rig.bench.gateway import Gateway
from rig.bench.phantom import PhantomEntry
from rig.bench.table import MarkerEntry, TableEntry
from rig.model import Model, error_at
from rig.shipped import BENCHES, DEFAULT_BENCH, find
from rig.yaml_file import read_yaml

if TYPE_CHECKING:
    from dsp.signals import StreamKind


def _by_driver(data: Any, info: ValidationInfo) -> Any:
    if isinstance(data, DeviceEntry):
        return data
    if not isinstance(data, dict) or "driver" not in data:
        raise ValueError("a device needs a `driver`")
    try:
        entry = entry_class(str(data["driver"]))
    except InputError as error:
        raise error_at("driver", str(error)) from None
    return entry.model_validate(data, context=info.context)


class Bench(Model):
    """The validated content of a bench file: devices, table, marker and twin settings."""

    schema_version: Literal[1] = Field(default=1, alias="schema")
    """The version of the file's format."""
    name: str = Field(min_length=1)
    """Names the bench in results and history."""
    devices: dict[str, Annotated[SerializeAsAny[DeviceEntry], BeforeValidator(_by_driver)]]
    """Each device, under a name of your choice."""
    table: TableEntry | None = None
    """The shaker: its axes and its limits."""
    marker: MarkerEntry | None = None
    """The generator output whose pulses align the devices' clocks."""
    phantom: PhantomEntry | None = None
    """The generator output that drives an artificial chest."""
    gateway: Gateway | None = None
    """The machine that the bench is wired to, if another: `ssh=user@host` or `socket=host:port`."""
    emulate: Emulation | None = None
    """Makes this a twin that the rig starts by itself. Its devices then have no addresses."""
    twin: TwinLink | None = None
    """Written by a running twin."""

    @property
    def emulated(self) -> bool:
        return self.emulate is not None or self.twin is not None

    @property
    def emulated_devices(self) -> dict[str, DeviceEntry]:
        """The devices that a twin stands in for. Any other is opened at its own address."""
        return {
            name: e for name, e in self.devices.items() if self.emulate and has_emulator(e.driver)
        }

    def with_role(self, role: Role) -> dict[str, DeviceEntry]:
        return {name: entry for name, entry in self.devices.items() if entry.role == role}

    def used_channels(self) -> list[tuple[str, int]]:
        """The generator and channel of each table axis, the marker and the phantom."""
        axes = self.table.axes.values() if self.table else ()
        outputs = (*axes, self.marker, *(self.phantom.outputs if self.phantom else ()))
        return [(output.generator, output.channel) for output in outputs if output is not None]

    def provides(self) -> frozenset[StreamKind]:
        return frozenset(kind for entry in self.devices.values() for kind in entry.provides())

    @model_validator(mode="before")
    @classmethod
    def _is_not_a_plan(cls, data: Any) -> Any:
        if isinstance(data, dict) and "scenarios" in data and "devices" not in data:
            raise error_at("scenarios", "this is a plan, not a bench file; `rig init` writes both")
        return data

    @model_validator(mode="after")
    def _devices_can_be_reached(self) -> Self:
        if not self.devices:
            raise error_at("devices", "a bench needs at least one device")
        emulated = self.emulated_devices
        for name, entry in self.devices.items():
            if not re.fullmatch(r"[A-Za-z0-9][\w-]{0,63}", name):  # it names files in a capture
                raise error_at(("devices", name), "use letters, digits, `_` and `-` in a name")
            if self.emulate is not None and name not in emulated:
                self._check_joins_a_twin(name, self.emulate)
            for key in entry.address_keys():
                given = getattr(entry, key) is not None
                if not given and name not in emulated:
                    message = f"the key `{key}` is missing; addresses have no defaults"
                    raise error_at(("devices", name), message)
                if given and name in emulated:
                    message = "the twin chooses its own addresses; remove this key, or `emulate`"
                    raise error_at(("devices", name, key), message)
        return self

    def _check_joins_a_twin(self, name: str, emulation: Emulation) -> None:
        """A twin skips the safeguards of real motion, so only what records may be real in it."""
        entry = self.devices[name]
        lacking = f"the twin has no emulator for the driver `{entry.driver}`"
        if entry.role not in ("radar", "imu", "reference"):
            raise error_at(("devices", name), f"{lacking}; remove this device, or `emulate`")
        powered = (getattr(other, "powers", None) for other in self.devices.values())
        if name in (*powered, *(fault.device for fault in emulation.faults)):
            message = f"{lacking}, so no fault can strike it and no emulated supply can feed it"
            raise error_at(("devices", name), message)

    @model_validator(mode="after")
    def _check_sections(self) -> Self:
        entries = [(("devices", name), entry) for name, entry in self.devices.items()]
        for key, section in (*self, *entries):
            try:
                if hasattr(section, "check_against"):
                    section.check_against(self)
            except ValueError as error:
                raise error_at(key, str(error)) from None
        return self


def find_bench(name: str | Path | None) -> Path:
    """A bench file by path or shipped name; the default twin for None."""
    return DEFAULT_BENCH if name is None else find(name, BENCHES)


def load_bench(name: str | Path | None = None) -> Bench:
    """Read and validate a bench file. No device is opened.

    Args:
        name: A path, the name of a shipped bench, or None for the default twin.

    Returns:
        The bench, with each device as the entry class of its driver.

    Raises:
        InputError: The file is missing or invalid.
    """
    file = read_yaml(find_bench(name))
    return file.validate(Bench, file.data)
