import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from rig.certify.details import read_details

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


def test_the_details_example_is_complete():
    details = read_details(EXAMPLES / "certificate-details.yaml")
    assert details.missing() == []
    assert details.model_fields_set == {*type(details).model_fields} - {"schema_version"}


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
def test_the_nightly_script_publishes_a_failed_night(tmp_path, write_yaml, rig_command):
    scenario = {"id": "a", "duration_s": 15, "limits": {"heart_rate.mae_bpm": {"max": 0}}}
    settings = {
        "RIG_BENCH": "twin",
        "RIG_PLAN": str(write_yaml("plan.yaml", {"name": "night", "scenarios": [scenario]})),
        "PATH": f"{Path(rig_command[0]).parent}{os.pathsep}{os.environ['PATH']}",
    }
    done = subprocess.run(["sh", EXAMPLES / "nightly.sh"], cwd=tmp_path, env=os.environ | settings)

    assert done.returncode == 1
    published = {path.name for path in (tmp_path / "latest").iterdir()}
    assert published >= {"report.html", "junit.xml", "history.html"}
    record = json.loads((tmp_path / "latest" / "results.json").read_bytes())
    assert (record["verdict"], record["baseline"]["compared"]) == ("fail", 0)


def test_a_detail_left_blank_is_not_stated(write_yaml):
    assert "customer" in read_details(write_yaml("details.yaml", {"customer": None})).missing()


@pytest.mark.skipif(not shutil.which("actionlint"), reason="needs actionlint")
def test_the_workflow_passes_actionlint():
    command = ["actionlint", "-config-file", "actionlint.yaml", "github-actions.yml"]
    done = subprocess.run(command, cwd=EXAMPLES, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
