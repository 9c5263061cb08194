"""What a device can do, and what a recorded device leaves behind."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from dsp.signals import FloatArray, IntArray, Recording


@dataclass(frozen=True)
class Identity:
    """The model, serial number and firmware version that a device reports."""

    model: str
    serial: str = ""
    firmware: str = ""
    emulated: bool = False  # its reply carried the twin's mark


class Device(Protocol):
    """An open connection to one device. Every driver provides these methods."""

    def identify(self) -> Identity:
        """Ask the device for its model, serial number and firmware version.

        Returns:
            The identity, with empty fields where the device reports none.

        Raises:
            DeviceError: The device does not answer, or its link is lost.
        """

    def close(self) -> None:
        """Leave the device idle and release its link. Safe to repeat."""


@dataclass(frozen=True)
class Chunk:
    """Bytes that just arrived, in the vendor's own layout."""

    data: bytes
    offset: int | None = None  # place in the raw file; None appends
    samples: int = 0  # samples or frames that these bytes completed
    lost: int = 0  # samples or frames newly known to be missing
    acceleration_m_s2: FloatArray | None = None  # (samples, 3), from an IMU, for the safety watch


@runtime_checkable
class Source(Device, Protocol):
    """A device that streams. It can be started and stopped any number of times."""

    def start(self) -> dict[str, Any]:
        """Begin streaming.

        Returns:
            All that decoding needs besides the bytes, as JSON values. It is stored with the
            capture, and comes back as `RawCapture.settings`.

        Raises:
            DeviceError: The device does not answer, or refuses its settings.
        """

    def read(self) -> Chunk | None:
        """Wait for streamed data.

        Returns:
            A chunk as soon as anything has arrived, or None after about 50 ms of real time.

        Raises:
            DeviceError: The link is lost.
            DeviceUnderTestError: The radar under test crashed or rebooted.
        """

    def stop(self) -> None:
        """End streaming, and keep the link open.

        Raises:
            DeviceError: The device does not answer, or its link is lost.
        """


@runtime_checkable
class ChecksItsLink(Protocol):
    """A device that can say more about a silence than whether it answers `identify`."""

    def check_link(self) -> None:
        """Raise DeviceError unless the silence is provably the device's own."""


@runtime_checkable
class HearsTheCar(Protocol):
    """A device that is told when the car is locked, started and so on."""

    def on_car_event(self, action: str) -> bool:
        """Pass on a plan's event, such as `lock`. Returns False if it has nothing to send."""


@runtime_checkable
class HasFaultCodes(Protocol):
    """A device that keeps diagnostic trouble codes."""

    def fault_codes(self) -> tuple[str, ...] | None:
        """Return the stored codes, or None if they cannot be asked for."""


@dataclass(frozen=True)
class RawCapture:
    """One source's bytes on disk, and when each chunk of them reached the host."""

    path: Path
    settings: dict[str, Any]  # what `Source.start` returned
    host_s: FloatArray
    offsets: IntArray
    lengths: IntArray


@dataclass(frozen=True)
class Decoded:
    """A raw capture decoded on its device's own clock, with gaps kept as gaps."""

    recording: Recording
    # Pairs for the clock fit: the sample taken at `device_s` had arrived by `host_s`.
    device_s: FloatArray
    host_s: FloatArray
    samples: int  # samples or frames, the lost ones included
    lost: int
    device_faults: tuple[str, ...] = ()  # misbehaviour of the device itself, such as a reboot
