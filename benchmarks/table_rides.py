"""A twin with only a table on it, and a ride on that table without the rest of a run."""

import contextlib
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

from dsp.alignment.marker import LEAD_S
from instruments.base.clock import Clock
from instruments.base.errors import DeviceError
from rig.bench.model import Bench
from rig.bench.twin_link import TwinControl, bench_clock
from rig.capture.recorder import Recorder
from rig.plan.scenario import Scenario
from rig.table.imu import ImuFeed
from rig.table.playback import WATCH_EVERY_S
from rig.table.shaker import ShakerTable
from rig.table.stimulus import plan_stimulus
from rig.twin.process import running


def table_bench(table=None, **emulate):
    """The content of a bench file."""
    return {
        "name": "table",
        "devices": {
            "imu": {"driver": "xsens_mti"},
            "a": {"driver": "keysight_33500b"},
            "b": {"driver": "keysight_33500b"},
            "gate": {"driver": "serial_interlock"},
        },
        "table": {
            "x": {"generator": "a", "channel": 1, "gain_mm_per_v": 10},
            "y": {"generator": "a", "channel": 2, "gain_mm_per_v": 10},
            "z": {"generator": "b", "channel": 1, "gain_mm_per_v": 10},
            "limits": {"stroke_mm": 75, "velocity_m_s": 0.7, "acceleration_m_s2": 15},
            "trigger_cable": True,
        }
        | (table or {}),
        "marker": {"generator": "b", "channel": 2},
        "emulate": {"speed": 1000} | emulate,
    }


def twin_log(path, event):
    """The twin may be in the middle of writing the last line."""
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [entry for entry in map(json.loads, lines) if entry["event"] == event]


@dataclass
class Rides:
    bench: Bench
    clock: Clock
    devices: dict
    table: ShakerTable
    halt: str | None = None  # why the last ride would halt the bench

    def stimulus(self, vibration, duration_s, **keys):
        scenario = Scenario(id="ride", duration_s=duration_s, vibration=vibration, **keys)
        return plan_stimulus(scenario, self.bench, seed=0)

    def ride(self, stimulus, each_look=lambda time_s: None, name="ride"):
        """Play it as a run does. Returns the IMU's acceleration in scenario time."""
        control = TwinControl(self.bench.twin)
        self.table.load(stimulus)
        with tempfile.TemporaryDirectory() as folder:
            with Recorder(Path(folder), self.clock) as recorder:
                recorded = recorder.start("imu", self.bench.devices["imu"], self.devices["imu"])
                imu = ImuFeed(recorder.new_acceleration, Path(folder), recorded)
                try:
                    self.clock.sleep(0.5)
                    self.table.cue(imu)
                    zero_s = self.table.start() + LEAD_S
                    control.set_scene(Scenario(id="ride", occupant=None), 0, zero_s, name)
                    while self.clock.now_s() < zero_s + stimulus.duration_s + 1:
                        self.clock.sleep(WATCH_EVERY_S)
                        each_look(self.clock.now_s() - zero_s)
                        self.table.watch(recorder.new_acceleration())
                finally:
                    self.table.stop()
                    self.clock.sleep(1)  # for the twin's log to show the table at rest
            self.halt = self.table.review()
            return imu.recording().retime(-self.table.zero_s)


@contextlib.contextmanager
def table_twin(content, as_hardware=False, **table_options):
    """`as_hardware` hides from the table's safety rules that this is a twin."""
    with running(Bench.model_validate(content)) as bench, contextlib.ExitStack() as stack:
        clock = bench_clock(bench)
        TwinControl(bench.twin).begin(0, "ride")
        devices = {name: entry.open(clock) for name, entry in bench.devices.items()}
        for device in devices.values():
            stack.callback(_close, device)
        seen = bench.model_copy(update={"twin": None}) if as_hardware else bench
        table = stack.enter_context(ShakerTable(seen, devices, clock, **table_options))
        yield Rides(bench, clock, devices, table)


def _close(device):
    with contextlib.suppress(DeviceError):
        device.close()
