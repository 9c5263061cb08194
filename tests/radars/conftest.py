import contextlib
import random
import struct
import zlib
from pathlib import Path

import pytest

from rig.bench.model import Bench
from rig.bench.twin_link import TwinControl, bench_clock
from rig.capture.recorder import Recorder
from rig.capture.store import decode_device
from rig.plan.cabin import Cabin
from rig.twin.process import running


class Stand:
    """One radar on a twin of its own."""

    def __init__(self, bench, folder):
        self.entry, self.clock = bench.devices["radar"], bench_clock(bench)
        self.control, self.folder = TwinControl(bench.twin), folder
        self.control.begin(1, "test")

    def open(self, **changes):
        return contextlib.closing(self.entry.model_copy(update=changes).open(self.clock))

    def record(self, duration_s, radar=None, **cabin):
        """What was decoded, and the stream's health."""
        with contextlib.ExitStack() as stack:
            radar = radar or stack.enter_context(self.open())
            recorder = stack.enter_context(Recorder(self.folder, self.clock))
            scene = Cabin(duration_s=duration_s + 10, **cabin)
            self.control.set_scene(scene, 1, self.clock.now_s(), "test")
            recorded = recorder.start("radar", self.entry, radar)
            self.clock.sleep(duration_s)
        return decode_device(self.folder, recorded), recorder.health["radar"]

    def events(self, event):
        return [each for each in self.control.truth() if each["event"] == event]


@pytest.fixture
def stand(tmp_path):
    with contextlib.ExitStack() as stack:

        def start(entry, *faults, **emulate):
            faults = [{"device": "radar", **fault} for fault in faults]
            emulate = {"speed": 1000, "faults": faults, **emulate}
            data = {
                "name": "stand",
                "devices": {"radar": {"timeout_s": 30, **entry}},
                "emulate": emulate,
            }
            bench = Bench.model_validate(data, context={"folder": Path.cwd()})
            return Stand(stack.enter_context(running(bench)), tmp_path)

        yield start


@pytest.fixture(scope="session")
def in_pieces():
    """Feeds a scanner the bytes in pieces of random length."""

    def feed(scanner, data, seed, longest=700):
        rng, found, at = random.Random(seed), [], 0
        while at < len(data):
            size = rng.randint(1, longest)
            found += scanner.feed(data[at : at + size])
            at += size
        return found + scanner.feed(b"", final=True)

    return feed


@pytest.fixture
def image(tmp_path):
    """Writes a meta image with one core, whose code holds this SDK version."""

    def write(version="03.06.00.00", core=0x35510000, size=1024):
        code = (b"RPRC" + version.encode()).ljust(size - 64, b"\xaa")
        head = struct.pack("<4sII8xI", b"MSTR", 1, 0x37, size)
        entry = struct.pack("<III8xI8x", 1, core, 64, len(code))
        body = head + entry + bytes(4) + b"MEND" + code
        path = tmp_path / f"{version}-{core:x}.bin"
        path.write_bytes(body + struct.pack("<I", zlib.crc32(body)))
        return path

    return write
