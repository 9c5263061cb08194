import contextlib
import json
import os
import signal
import subprocess
import time

import pytest

LIMITS = {"heart_rate.mae_bpm": {"max": 5}, "breathing_rate.mae_bpm": {"max": 1}}


@pytest.fixture(scope="session")
def short_plan(write_yaml):
    """Writes a plan of 25 s scenarios, each given as its id or its keys."""

    def write(*scenarios, **header):
        listed = [{"id": each} if isinstance(each, str) else each for each in scenarios]
        defaults = {"duration_s": 25, "limits": LIMITS}
        plan = {"name": "short", "defaults": defaults, "scenarios": listed, **header}
        return write_yaml("plan.yaml", plan)

    return write


class Started:
    """A `rig` process, and the results that it writes."""

    def __init__(self, command, results):
        self.results = results
        self.process = subprocess.Popen(
            [*map(str, command), "--results", str(results)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def wait_until(self, condition):
        deadline_s = time.monotonic() + 240
        while not (found := condition()):
            assert self.process.poll() is None, self.process.stdout.read()
            assert time.monotonic() < deadline_s
            time.sleep(0.02)
        return found

    def wait_for_recording(self, capture):
        """Returns the capture's folder once its scenario has been triggered."""

        def triggered():
            manifests = self.results.glob(f"*/captures/{capture}/manifest.json")
            return [path.parent for path in manifests if json.loads(path.read_text())["timing"]]

        return self.wait_until(triggered)[0]

    def finish(self):
        self.output = self.process.communicate(timeout=240)[0]
        assert "Traceback" not in self.output, self.output
        return self.process.returncode

    @property
    def run_dir(self):
        (found,) = self.results.glob("*/results.json")
        return found.parent


@pytest.fixture
def start_rig(rig_command, tmp_path):
    started = []

    def start(*arguments):
        started.append(Started([*rig_command, *arguments], tmp_path / "results"))
        return started[-1]

    yield start
    for each in started:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(each.process.pid, signal.SIGKILL)
        each.process.wait()
        each.process.stdout.close()
