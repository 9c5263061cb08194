"""The page of memory in which a twin publishes its time, and the clock that reads it."""

import contextlib
import mmap
import socket
import struct
import time
from pathlib import Path

from instruments.base.errors import DeviceError
from rig.bench.emulation import TwinLink

WAKE = struct.Struct("<d")  # the time that a sleeper wants; echoed when it has come

_TIME, _HEARTBEAT, _DISK_FULL = range(3)
_PAGE_BYTES = 3 * 8
_ASK_AGAIN_S = 0.5
_DEAD_AFTER_S = 30.0


def twin_is_gone(detail: object) -> DeviceError:
    return DeviceError(
        f"the twin of this bench does not answer ({detail}); "
        "start `rig twin` again and use the bench file that it writes"
    )


class ClockPage:
    """A few doubles in a mapped file. Each is stored whole, so a reader needs no lock."""

    def __init__(self, path: Path, create: bool = False) -> None:
        if create:
            path.write_bytes(bytes(_PAGE_BYTES))
        with path.open("r+b" if create else "rb") as file:
            access = mmap.ACCESS_WRITE if create else mmap.ACCESS_READ
            self._cells = memoryview(mmap.mmap(file.fileno(), _PAGE_BYTES, access=access)).cast("d")

    @classmethod
    def of(cls, link: TwinLink) -> "ClockPage":
        try:
            return cls(link.clock_file)
        except (OSError, ValueError) as error:
            raise twin_is_gone(error) from error

    def publish(self, now_s: float, disk_full: bool) -> None:
        self._cells[_TIME] = now_s
        self._cells[_HEARTBEAT] = time.monotonic()
        self._cells[_DISK_FULL] = float(disk_full)

    @property
    def now_s(self) -> float:
        return self._cells[_TIME]

    @property
    def age_s(self) -> float:
        """Real time since the twin last showed life."""
        return time.monotonic() - self._cells[_HEARTBEAT]

    @property
    def disk_full(self) -> bool:
        return bool(self._cells[_DISK_FULL])


class TwinClock:
    """The time of a twin that runs faster than real time, but only while someone sleeps."""

    def __init__(self, link: TwinLink) -> None:
        self._page = ClockPage.of(link)
        self._wake_address = (link.host, link.wake_port)

    def now_s(self) -> float:
        return self._page.now_s

    def sleep(self, duration_s: float) -> None:
        target_s = self.now_s() + duration_s
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as line:
            line.settimeout(_ASK_AGAIN_S)
            line.connect(self._wake_address)
            while self.now_s() < target_s:
                try:
                    with contextlib.suppress(TimeoutError):
                        line.send(WAKE.pack(target_s))
                        line.recv(WAKE.size)
                except OSError as error:
                    raise twin_is_gone(error) from error
                if self._page.age_s > _DEAD_AFTER_S:
                    raise twin_is_gone("its clock has stopped")
