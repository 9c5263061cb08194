import json
import subprocess
import sys

import jsonschema
import pytest
from typer.testing import CliRunner

from instruments.base.errors import InputError
from rig.cli.main import build_app
from rig.run.schema import bench_schema, plan_schema
from rig.shipped import BENCHES, PLANS
from rig.yaml_file import read_yaml

SHIPPED_PLANS = sorted(PLANS.glob("*.yaml"))


def rig(*arguments):
    result = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.mark.parametrize("path", SHIPPED_PLANS, ids=lambda path: path.stem)
def test_every_shipped_plan_can_run_on_its_twin(path):
    output = rig("check", path.stem)
    assert "is valid" in output
    assert "has no limits" not in output


def test_metrics_lists_one_seat_unless_another_is_asked_for():
    assert "driver.range_m" in rig("metrics")
    assert "passenger.range_m" not in rig("metrics")
    assert "passenger.range_m" in rig("metrics", "passenger")


def test_init_writes_files_that_check_and_replaces_none(tmp_path):
    rig("init", tmp_path)
    output = rig("check", tmp_path / "plan.yaml", "--bench", tmp_path / "bench.yaml")
    assert "4 scenarios, 0:04:32 of recording" in output
    (tmp_path / "plan.yaml").write_text("mine")
    with pytest.raises(InputError, match="already there"):
        rig("init", tmp_path)
    assert (tmp_path / "plan.yaml").read_text() == "mine"


def test_the_schemas_accept_what_ships_and_catch_a_misspelling():
    plans = jsonschema.Draft202012Validator(json.loads(rig("schema", "plan")))
    benches = jsonschema.Draft202012Validator(bench_schema())
    for path in [*SHIPPED_PLANS, PLANS / "starters/plan.yaml"]:
        plans.validate(read_yaml(path).data)
    for path in [*BENCHES.glob("*.yaml"), PLANS / "starters/bench.yaml"]:
        benches.validate(read_yaml(path).data)
    assert plans.schema == plan_schema()
    assert not plans.is_valid({"name": "a", "scenarios": [{"id": "a", "duraton_s": 1}]})
    assert not plans.is_valid({"name": "a", "scenarios": [{"id": "a", "limits": {"x": {}}}]})
    assert not benches.is_valid({"name": "a", "devices": {"r": {"driver": "awr1642", "prot": 1}}})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"vibration": "city"}, "has no table"),
        ({"limits": {"heart_rate.mae_bpm": {"max": 3}}}, "needs a stream of ecg"),
        ({"chain": {"radar": "rader"}}, "did you mean `radar`"),
    ],
)
def test_check_says_what_the_bench_lacks(write_yaml, keys, words):
    devices = {"radar": {"driver": "awr1642"}}
    bench = write_yaml("bench.yaml", {"name": "bare", "devices": devices, "emulate": {}})
    plan = write_yaml("plan.yaml", {"name": "a", "scenarios": [{"id": "one", **keys}]})
    with pytest.raises(InputError, match=rf"plan.yaml:4: scenario `one`: .*{words}"):
        rig("check", plan, "--bench", bench)


@pytest.mark.parametrize("gateway", ["popen", "ssh=-oProxyCommand=x", "ssh=a//python=b;c"])
def test_a_bench_cannot_name_a_command_as_its_gateway(twin_bench, gateway):
    with pytest.raises(InputError, match="gateway: write `socket=HOST:PORT`"):
        rig("check", "smoke", "--bench", twin_bench({"gateway": gateway}))


def test_a_bad_plan_exits_2_before_anything_is_made(rig_command, tmp_path):
    (tmp_path / "plan.yaml").write_text("name: a\nscenarios:\n  - id: a\n    duraton_s: 5\n")
    done = subprocess.run(
        [*rig_command, "run", "plan.yaml"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (2, "")
    assert (
        done.stderr == "error: plan.yaml:4: unknown key `duraton_s`; did you mean `duration_s`?\n"
    )
    assert not (tmp_path / "results").exists()


def test_help_and_the_idle_plugin_import_nothing_heavy():
    code = (
        "import sys, rig.plugin.entry; light = 'numpy' not in sys.modules\n"
        "from rig.cli.main import build_app; build_app()\n"
        "sys.exit(not light or 'scipy' in sys.modules or 'matplotlib' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
