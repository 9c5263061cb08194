"""Streams every source to disk as it arrives, one thread each."""

from __future__ import annotations

import contextlib
import logging
import queue
import shutil
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from dsp.signals import FloatArray
from instruments.base.clock import Clock
from instruments.base.errors import DeviceError
from instruments.base.protocols import Source
from rig.bench.entry import DeviceEntry
from rig.bench.reporting import ReportingEntry
from rig.capture.manifest import RecordedDevice
from rig.capture.writer import StreamWriter
from rig.log import describe_bug

_log = logging.getLogger(__name__)

# A disk can stall for half a second, which is longer than a socket's buffer lasts at 84 MB/s.
_RADAR_BACKLOG_BYTES = 256_000_000
_FINISH_TIMEOUT_S = 30.0


@dataclass
class Health:
    """How one stream is doing. Its thread writes this; anyone may read it."""

    started_s: float
    last_data_s: float
    bytes: int = 0
    samples: int = 0
    lost: int = 0
    error: DeviceError | None = None


class Recorder:
    """Leaving the `with` block stops the sources in reverse order.

    Writes are unbuffered, so a killed process loses only what the disk had not yet taken.
    """

    def __init__(
        self, folder: Path, clock: Clock, before_write: Callable[[], None] = lambda: None
    ) -> None:
        self.health: dict[str, Health] = {}
        self._folder = folder
        self._clock = clock
        self._before_write = before_write
        self._acceleration: queue.SimpleQueue[FloatArray] = queue.SimpleQueue()
        self._watched_imu: str | None = None
        self._teardown = contextlib.ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._teardown.close()

    def start(self, name: str, entry: DeviceEntry, source: Source) -> RecordedDevice:
        raw, stamps = f"{name}{entry.raw_suffix}", f"{name}.stamps"
        for suffix, path in (
            entry.files_to_keep() if isinstance(entry, ReportingEntry) else {}
        ).items():
            shutil.copyfile(path, self._folder / f"{name}{suffix}")
        raw_file, stamps_file = [
            self._teardown.enter_context((self._folder / file).open("wb", buffering=0))
            for file in (raw, stamps)
        ]
        self._teardown.callback(_stop_quietly, source)
        settings = source.start()
        if entry.role == "imu" and self._watched_imu is None:
            self._watched_imu = name
        now_s = self._clock.now_s()
        self.health[name] = Health(started_s=now_s, last_data_s=now_s)
        done = threading.Event()
        backlog_bytes = _RADAR_BACKLOG_BYTES if entry.role == "radar" else 0
        writer = StreamWriter(raw_file, stamps_file, backlog_bytes)
        thread = threading.Thread(
            target=self._record, args=(name, source, writer, done), name=name, daemon=True
        )
        thread.start()
        self._teardown.callback(thread.join, timeout=_FINISH_TIMEOUT_S)
        self._teardown.callback(done.set)
        return RecordedDevice(
            driver=entry.driver, raw=raw, stamps=stamps, settings=settings, seat=entry.seat
        )

    def new_acceleration(self) -> FloatArray | None:
        """The first IMU's rows since the last call."""
        rows = [self._acceleration.get() for _ in range(self._acceleration.qsize())]
        return np.concatenate(rows) if rows else None

    def _record(
        self, name: str, source: Source, writer: StreamWriter, done: threading.Event
    ) -> None:
        health = self.health[name]
        try:
            with contextlib.closing(writer):
                self._copy(name, source, writer, done)
        except DeviceError as error:
            health.error = error
        except OSError as error:
            health.error = DeviceError(f"cannot write the capture: {error.strerror or error}")
        except Exception as error:  # a driver's bug must end the scenario, not only this thread
            _log.exception("%s: the driver failed", name)
            health.error = DeviceError(f"the driver failed at {describe_bug(error)}")

    def _copy(self, name: str, source: Source, writer: StreamWriter, done: threading.Event) -> None:
        """Pass the source's chunks to the writer until `done` is set."""
        health, end = self.health[name], 0
        while not done.is_set():
            if (chunk := source.read()) is None:
                continue
            now_s = self._clock.now_s()
            if name == self._watched_imu and chunk.acceleration_m_s2 is not None:
                self._acceleration.put(chunk.acceleration_m_s2)
            offset = end if chunk.offset is None else chunk.offset
            self._before_write()
            writer.write(chunk.data, offset, now_s)
            end = max(end, offset + len(chunk.data))
            health.last_data_s = now_s
            health.bytes += len(chunk.data)
            health.samples += chunk.samples
            health.lost += chunk.lost


def _stop_quietly(source: Source) -> None:
    """A source that has lost its link cannot be told to stop, and the loss is already known."""
    with contextlib.suppress(DeviceError):
        source.stop()
