"""The page of memory in which a twin publishes its time, and the clock that reads it."""

import contextlib
import logging
import mmap
import re
import socket
import struct
import time
from pathlib import Path
from typing import IO

from instruments.base.errors import DeviceError
from rig.bench.emulation import TwinLink

_log = logging.getLogger(__name__)

WAKE = struct.Struct("<d")  # the time that a sleeper wants; echoed when it has come
CRASH_PREFIX = "the twin crashed: "  # begins the line that it writes to standard error

_TIME, _HEARTBEAT, _DISK_FULL = range(3)
_PAGE_BYTES = 3 * 8
_ASK_AGAIN_S = 0.5
_DEAD_AFTER_S = 30.0


class TwinOutput:
    """The standard error of a twin that this process launched."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._crash: str | None = None

    def text(self) -> str:
        self._file.seek(0)
        return self._file.read().decode(errors="replace").strip()

    def crash(self) -> str | None:
        """The twin's one-line account of its crash, if any. The traceback is logged once."""
        if self._crash is None:
            text = self.text()
            if found := re.search(f"{CRASH_PREFIX}(.*)", text):
                self._crash = found[1].strip()
                _log.error("%s", text)
        return self._crash


LAUNCHED: dict[Path, TwinOutput] = {}  # by clock file, while `launch_twin` is open


def twin_crash(link: TwinLink | None) -> str | None:
    """The device, exception, file and line, if this process launched the twin and it crashed."""
    output = LAUNCHED.get(link.clock_file) if link else None
    return output.crash() if output else None


def twin_is_gone(link: TwinLink, detail: object) -> DeviceError:
    """The error for a twin that does not answer, with the cause if it crashed."""
    if crash := twin_crash(link):
        return DeviceError(crash)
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
            raise twin_is_gone(link, error) from error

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
        self._link = link

    def now_s(self) -> float:
        return self._page.now_s

    def sleep(self, duration_s: float) -> None:
        target_s = self.now_s() + duration_s
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as line:
            line.settimeout(_ASK_AGAIN_S)
            line.connect((self._link.host, self._link.wake_port))
            while self.now_s() < target_s:
                try:
                    with contextlib.suppress(TimeoutError):
                        line.send(WAKE.pack(target_s))
                        line.recv(WAKE.size)
                except OSError as error:
                    raise twin_is_gone(self._link, error) from error
                if self._page.age_s > _DEAD_AFTER_S:
                    raise twin_is_gone(self._link, "its clock has stopped")
