import json
import subprocess

import can
import cantools
import pytest

from rig.shipped import BENCHES, CONFIGS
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

    def make(faults=(), **changes):
        faults = [{"device": "radar"} | fault for fault in faults]
        emulate = {"speed": 1000, "faults": faults}
        return {"name": "ecu", "devices": {"radar": {**radar, **changes}}, "emulate": emulate}

    return make


@pytest.fixture(scope="session")
def run_rig(rig_command, write_yaml, tmp_path_factory):
    """Runs scenarios with `rig run`. Returns the process, the results and their folder."""

    def run(scenarios, bench=None, *options, **header):
        plan = write_yaml("plan.yaml", {"name": "p", "retries": 0, "scenarios": scenarios} | header)
        results = tmp_path_factory.mktemp("results")
        command = [*rig_command, "run", plan, "--results", results, *options]
        command += ["--bench", write_yaml("bench.yaml", bench)] if bench else []
        done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
        assert "Traceback" not in done.stderr, done.stderr
        path = next(results.glob("*/results.json"), None)
        return done, path and json.loads(path.read_text()), path and path.parent

    return run
