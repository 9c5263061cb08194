"""What the rig needs of the devices that it commands. A plug-in's driver implements one of these.

Every method raises `DeviceError` when the device or its link fails.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

from dsp.signals import FloatArray, Waveform
from instruments.base.protocols import Device


@dataclass(frozen=True)
class OutputSetup:
    """How a generator's channel is to play a waveform."""

    rate_hz: float
    load_ohm: float | None = None  # None is a high impedance
    limit_v: float | None = None  # for the generator's own limit, either side of 0 V
    trigger: Literal["BUS", "EXT"] = "BUS"  # `Generator.trigger`, or the trigger cable
    passes_trigger: bool = False  # its start goes out on the cable; such a channel is loaded last


@dataclass(frozen=True)
class Level:
    """A channel's amplitude, which is its waveform's maximum minus its minimum, and its offset."""

    amplitude_vpp: float
    offset_v: float = 0.0

    @property
    def high_v(self) -> float:
        return self.offset_v + self.amplitude_vpp / 2

    @property
    def low_v(self) -> float:
        return self.offset_v - self.amplitude_vpp / 2


Setting = Literal["amplitude", "high", "low"]


@dataclass(frozen=True)
class LevelStep:
    """One change of a channel's level. An amplitude of 0 is the least that the generator gives."""

    channel: int
    level: Level
    setting: Setting = "amplitude"  # the others only where the bench entry `sets_high_and_low`


@runtime_checkable
class Generator(Device, Protocol):
    """A waveform generator, for the table's axes, the marker or a phantom."""

    def load(self, channel: int, volts: FloatArray, setup: OutputSetup) -> None:
        """Arm a channel that is off to play a waveform once, and switch it on at 0 V.

        Args:
            channel: Counts from 1.
            volts: The waveform across the load. It begins and ends at 0 V.
            setup: The sample rate, load, limit and trigger.
        """

    def trigger(self) -> None:
        """Start every channel that waits for it, with no delay and no wait for a reply."""

    def step_levels(self, steps: Sequence[LevelStep], then_off: Collection[int] = ()) -> None:
        """Change levels in order and at an even pace, while the waveforms play on.

        The steps must be carried out all or not at all, and the call must wait for no reply. It
        must work on a driver that was just opened, as the watchdog's is.

        Args:
            steps: The changes, each of which takes the same time.
            then_off: The channels to switch off after the last step.
        """

    def read_level(self, channel: int, timeout_s: float) -> Level | None:
        """Return the level once all earlier steps are done, or None if the channel is off."""


@runtime_checkable
class Table(Device, Protocol):
    """A table with a controller of its own.

    A method that needs the operator's help returns an instruction for them; otherwise None.
    """

    def load(self, displacement: Waveform) -> str | None:
        """Make ready to play a displacement once: (samples, 3) in m, on x, y and z."""

    def start(self) -> str | None:
        """Begin to play, and return promptly. The rig finds the true start in the IMU."""

    def stop(self) -> str | None:
        """Have the table brought smoothly to rest.

        It must be safe at any time, and work on a driver that was just opened, as the watchdog's
        is.
        """


@runtime_checkable
class Supply(Device, Protocol):
    """One output of a power supply, which is on once it has been opened."""

    def power_cycle(self) -> None:
        """Switch off and on, and return when the device that it feeds has booted."""


@runtime_checkable
class Interlock(Device, Protocol):
    """The switches that must be closed while the table moves."""

    def is_closed(self, timeout_s: float) -> bool:
        """Return True only if the switches are shown to be closed within `timeout_s`."""
