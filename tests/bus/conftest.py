import contextlib
import json

import can
import cantools
import pytest

from rig.api import Bench, run_plan
from rig.shipped import BENCHES, CONFIGS
from rig.twin.process import running, write_bench
from rig.yaml_file import read_yaml

DATABASE = CONFIGS / "twin-ecu.dbc"
CHILD = {"child_present": {"signal": "Cabin.Life", "present": ["Detected"], "absent": ["Empty"]}}


@pytest.fixture(scope="session")
def cabin_frames():
    """Makes the frames of an ECU whose `Life` is a function of time, and of a gateway."""
    cabin = cantools.database.load_file(DATABASE).get_message_by_name("Cabin")

    def make(life, duration_s=30, gateway=lambda time_s: True):
        frames = []
        for count in range(10 * duration_s + 1):
            time_s = count / 10
            keys = {"timestamp": 1.7e9 + time_s, "is_extended_id": False, "channel": 0}
            if gateway(time_s):
                frames.append(can.Message(arbitration_id=0x130, data=bytes(2), **keys))
            if (value := life(time_s)) is not None:
                values = {"Life": value, "Presence": 0, "Counter": count % 16, "Checksum": 0}
                frames.append(can.Message(arbitration_id=0x3A0, data=cabin.encode(values), **keys))
        return frames

    return make


@pytest.fixture(scope="session")
def write_log():
    """Writes frames with python-can, in the format that the suffix names."""

    def write(path, frames):
        with can.Logger(path) as writer:
            for frame in frames:
                writer(frame)
        return path

    return write


@pytest.fixture(scope="session")
def bus_reports():
    """Makes a `replay.reports` for a log of the twin's bus."""
    return lambda file, **keys: {"file": file, "database": DATABASE, "signals": CHILD} | keys


@pytest.fixture(scope="session")
def ecu_bench():
    """The keys of the shipped bench, with only its radar."""
    radar = read_yaml(BENCHES / "twin-ecu.yaml").data["devices"]["radar"]
    radar = {**radar, "timeout_s": 8}  # a busy computer may answer UDS late

    def make(faults=(), **changes):
        faults = [{"device": "radar"} | fault for fault in faults]
        emulate = {"speed": 1000, "faults": faults}
        return {"name": "ecu", "devices": {"radar": {**radar, **changes}}, "emulate": emulate}

    return make


@pytest.fixture(scope="session")
def twin_of(tmp_path_factory):
    """Runs a bench's twin in a thread, which costs less than a process. Yields its bench file."""

    @contextlib.contextmanager
    def run(keys):
        path = tmp_path_factory.mktemp("twin") / "bench.yaml"
        with running(Bench.model_validate(keys)) as twin:
            write_bench(twin, path)
            yield path

    return run


@pytest.fixture(scope="session")
def run_rig(twin_of, write_yaml, tmp_path_factory):
    """Runs scenarios, on a twin if a bench is given. Returns the results and their folder."""

    def run(scenarios, bench=None):
        plan = write_yaml("plan.yaml", {"name": "p", "retries": 0, "scenarios": scenarios})
        with twin_of(bench) if bench else contextlib.nullcontext(()) as benches:
            _, folder = run_plan(plan, benches=benches, results=tmp_path_factory.mktemp("results"))
        return json.loads((folder / "results.json").read_text(encoding="utf-8")), folder

    return run
