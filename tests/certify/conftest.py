import json
import shutil

import pytest
from typer.testing import CliRunner

from rig.api import run_plan
from rig.certify.details import Details
from rig.certify.issue import certify
from rig.certify.keys import generate, read_private
from rig.cli.main import build_app

MARKUP = "<b>Müller & <img src=x></b> 試"


@pytest.fixture(scope="session")
def markup():
    return MARKUP


@pytest.fixture(scope="session")
def key_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("keys") / "lab.key"
    generate(path)
    return path


@pytest.fixture(scope="session")
def recorded(tmp_path_factory, write_yaml, twin_bench):
    """A twin run that passes at its second attempt."""
    limits = {"heart_rate.mae_bpm": {"max": 3}}
    scenario = {"id": "still", "title": MARKUP, "requirement": "VS-1", "limits": limits}
    plan = {
        "name": "audit",
        "overall": {"limit_sets": ["cta2065"], "requirement": "VS-2"},
        "scenarios": [scenario | {"duration_s": 20}],
    }
    bench = twin_bench(faults=[{"kind": "loose_lead", "device": "reference", "attempts": [1]}])
    results = tmp_path_factory.mktemp("results")
    record, run_dir = run_plan(write_yaml("audit.yaml", plan), benches=[bench], results=results)
    assert record.verdict == "pass", record.scenarios[0].reasons
    return run_dir


@pytest.fixture(scope="session")
def original(recorded, key_file, tmp_path_factory):
    run_dir = shutil.copytree(recorded, tmp_path_factory.mktemp("certified") / "run")
    details = Details(laboratory=MARKUP, deviations=["The seat was replaced."])
    certify(run_dir, read_private(key_file), details, allow_emulated=True)
    return run_dir


@pytest.fixture
def run_dir(recorded, tmp_path):
    return shutil.copytree(recorded, tmp_path / "run")


@pytest.fixture
def certified(original, tmp_path):
    return shutil.copytree(original, tmp_path / "moved")


@pytest.fixture(scope="session")
def edit():
    """Changes a stored JSON file in place."""

    def edit(path, change):
        content = json.loads(path.read_bytes())
        change(content)
        path.write_text(json.dumps(content))

    return edit


@pytest.fixture(scope="session")
def rig():
    app = build_app()
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
