import json

import numpy as np
import pytest
from typer.testing import CliRunner

from rig.cli.main import build_app
from rig.interrupts import Interrupts
from rig.measure.plans import load_plan
from rig.model import updated
from rig.run.definition import define
from rig.run.execute import Executor
from rig.run.inputs import Inputs
from rig.run.preflight import place
from rig.run.spec import jobs_of_plan
from rig.station.progress import Progress


class Files:
    """Writes a replay's files, and judges them as a run does."""

    def __init__(self, folder):
        self.folder, self.run_dir = folder, folder / "run"

    def table(self, name, time_s, **columns):
        values = [time_s, *(np.broadcast_to(each, len(time_s)) for each in columns.values())]
        rows = (
            ",".join("" if v != v else f"{v:.4f}" for v in row) for row in zip(*values, strict=True)
        )
        (self.folder / name).write_text("\n".join([",".join(["time_s", *columns]), *rows]))
        return name

    def reference(self, time_s, name="reference.csv", **columns):
        return [{"file": self.table(name, time_s, **columns), "offset_s": 0}]

    def radar(self, duration_s=60, change=lambda iq: iq, noise=0.01):
        """A chest at 72 beats and 15 breaths a minute."""
        time_s = np.arange(20 * duration_s) / 20
        phase = 2 * np.sin(2 * np.pi * time_s / 4) + 0.25 * np.sin(2 * np.pi * 1.2 * time_s)
        hiss = np.random.default_rng(0).normal(0, noise, (len(time_s), 2)) @ [1, 1j]
        iq = change(np.exp(1j * phase) + hiss).astype(np.complex64)
        np.savez(self.folder / "radar.npz", iq=iq, frame_rate_hz=20)
        return "radar.npz"

    def function(self, result):
        (self.folder / "mine.py").write_text(f"def estimate(radar):\n    return {result}\n")
        return "mine.py"

    def plan(self, *scenarios, **header):
        listed = [{"id": f"s{index}", **keys} for index, keys in enumerate(scenarios)]
        path = self.folder / "plan.yaml"
        path.write_text(json.dumps({"name": "case", "scenarios": listed, **header}))
        return path

    def judge(self, **keys):
        (job,) = jobs_of_plan(load_plan(self.plan(keys)), 0, among_others=False).jobs
        job = place(job, ())
        record = updated(job.record, definition=define(job.scenario, Inputs(self.run_dir)))
        return Executor(self.run_dir, None, Interrupts(), Progress()).execute(
            updated(job, record=record)
        )


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


@pytest.fixture
def rig():
    def invoke(*words):
        result = CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.output

    return invoke
