import errno
import io
import threading

import numpy as np
import pytest

from rig.capture.manifest import STAMP
from rig.capture.writer import StreamWriter


class StalledDisk(io.BytesIO):
    def __init__(self, error=None):
        super().__init__()
        self.recovered, self.error = threading.Event(), error

    def write(self, data):
        assert self.recovered.wait(60)
        if self.error:
            raise self.error
        return super().write(data[:3])  # an unbuffered file may take only part


def test_a_stalled_disk_does_not_hold_up_the_reader_and_loses_nothing():
    raw, stamps = StalledDisk(), io.BytesIO()
    writer = StreamWriter(raw, stamps, max_backlog_bytes=100)
    for index in range(10):
        writer.write(bytes([index]) * 10, 10 * index, index / 2)
    assert raw.getvalue() == stamps.getvalue() == b""
    raw.recovered.set()
    writer.close()
    assert raw.getvalue() == np.arange(10, dtype=np.uint8).repeat(10).tobytes()
    written = np.frombuffer(stamps.getvalue(), STAMP).tolist()
    assert written == [(index / 2, 10 * index, 10) for index in range(10)]


def test_a_full_backlog_waits_for_the_disk():
    raw = StalledDisk()
    writer = StreamWriter(raw, io.BytesIO(), max_backlog_bytes=15)
    writer.write(b"a" * 10, 0, 0.0)
    threading.Timer(0.05, raw.recovered.set).start()
    writer.write(b"b" * 10, 10, 0.1)
    assert raw.getvalue().startswith(b"a" * 10)
    writer.close()


def test_a_write_that_fails_in_the_backlog_is_raised_and_not_stamped():
    raw, stamps = StalledDisk(OSError(errno.ENOSPC, "No space left")), io.BytesIO()
    writer = StreamWriter(raw, stamps, max_backlog_bytes=100)
    writer.write(b"last chunk", 0, 0.0)
    raw.recovered.set()
    with pytest.raises(OSError, match="No space"):
        writer.close()
    assert stamps.getvalue() == b""
