"""An interlock loop on a serial port: TX reaches RX only through closed switches.

A pressed button, an open gate, a cut wire and a pulled adapter all look the same: no echo.
"""

from instruments.base.errors import DeviceError
from instruments.base.protocols import Identity
from instruments.transports.serial import ByteLink


class SerialInterlock:
    def __init__(self, link: ByteLink) -> None:
        self._link = link
        self._count = 0

    def identify(self) -> Identity:
        return Identity("serial interlock loop")

    def is_closed(self, timeout_s: float) -> bool:
        """Each probe is new, so that neither an old echo nor line noise can pass for it."""
        self._count += 1
        probe = b"<%d>" % self._count
        try:
            self._link.write(probe)
            return self._link.read_until(probe, timeout_s).endswith(probe)
        except DeviceError:
            return False

    def close(self) -> None:
        self._link.close()
