import contextlib
from dataclasses import dataclass

import numpy as np
import pytest

from instruments.base.protocols import Decoded, RawCapture
from rig.bench.model import Bench
from rig.bench.twin_link import TwinControl, bench_clock
from rig.capture.recorder import Health, Recorder
from rig.capture.store import decode_device
from rig.plan.cabin import Cabin
from rig.twin.process import running


@dataclass
class Heard:
    decoded: Decoded
    health: Health
    truth: list[dict]

    def struck(self, kind):
        return sum(e["packets"] for e in self.truth if e["event"] == "struck" and e["kind"] == kind)


class OnTwin:
    """A twin in a thread, and the rig's drivers against it."""

    def __init__(self, stack, folder, devices, faults=(), **emulation):
        emulate = {"speed": 1000, "faults": faults} | emulation
        bench = Bench.model_validate({"name": "test", "devices": devices, "emulate": emulate})
        self.bench = stack.enter_context(running(bench))
        self.clock, self.control = bench_clock(self.bench), TwinControl(self.bench.twin)
        self._stack, self._folder = stack, folder
        self.control.begin(1, "scenario")

    def open(self, name="device"):
        return self._stack.enter_context(
            contextlib.closing(self.bench.devices[name].open(self.clock))
        )

    def record(self, duration_s, name="device", attempt=1):
        self.control.begin(1, "scenario", attempt)
        entry = self.bench.devices[name]
        with (
            contextlib.closing(entry.open(self.clock)) as device,
            Recorder(self._folder, self.clock) as recorder,
        ):
            recorded = recorder.start(name, entry, device)
            zero_s = self.clock.now_s()
            self.control.set_scene(Cabin(), 1, zero_s, "scenario", attempt)
            while self.clock.now_s() < zero_s + duration_s and not recorder.health[name].error:
                self.clock.sleep(0.2)
        decoded = decode_device(self._folder, recorded)
        return Heard(decoded, recorder.health[name], self.control.truth())


@pytest.fixture
def on_twin(tmp_path):
    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **keywords: OnTwin(stack, tmp_path, *arguments, **keywords)


@pytest.fixture(scope="session")
def raw_capture(tmp_path_factory):
    """Bytes as a capture whose chunks arrived evenly over `duration_s`."""
    path = tmp_path_factory.mktemp("raw") / "raw.bin"

    def make(data, settings, duration_s=1.0, chunks=20):
        path.write_bytes(data)
        ends = np.linspace(0, len(data), chunks + 1).astype(np.int64)
        host_s = np.linspace(0, duration_s, chunks + 1)[1:]
        return RawCapture(path, settings, host_s, ends[:-1], np.diff(ends))

    return make
