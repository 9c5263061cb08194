"""An interlock loop on a serial port: TX reaches RX only through closed switches.

A pressed button, an open gate, a cut wire and a pulled adapter all look the same: no echo.
"""

from instruments.base.clock import Clock
from instruments.base.errors import DeviceError
from instruments.base.protocols import Identity
from instruments.transports.serial import ByteLink

_MAX_READS = 200  # of up to 50 ms each, in case the bench's clock stands still


class SerialInterlock:
    def __init__(self, link: ByteLink, clock: Clock) -> None:
        self._link, self._clock = link, clock
        self._count = 0

    def identify(self) -> Identity:
        return Identity("serial interlock loop")

    def is_closed(self, timeout_s: float) -> bool:
        """Each probe is new, so that neither an old echo nor line noise can pass for it."""
        self._count += 1
        probe = b"<%d>" % self._count
        try:
            self._link.write(probe)
            deadline_s, heard = self._clock.now_s() + timeout_s, b""
            for _ in range(_MAX_READS):
                # Noted before the read, so that a stalled host still finds an echo that has come.
                late = self._clock.now_s() >= deadline_s
                heard = heard[-len(probe) :] + self._link.read()
                if probe in heard or late:
                    break
        except DeviceError:
            return False
        return probe in heard

    def close(self) -> None:
        self._link.close()
