"""A scenario that names a twin of its own."""

import pytest
from rich.console import Console

from instruments.base.errors import InputError
from rig.api import run_plan
from rig.plugin.distribution.lanes import lanes_for
from rig.run.preflight import place
from rig.run.spec import RunOptions, read_run_spec
from rig.terminal.preview import print_preview


@pytest.fixture
def plan(write_yaml):
    defaults = {"duration_s": 3, "limits": {"alignment.uncertainty_ms": {"max": 250}}}
    scenarios = [{"id": "a", "bench": "twin-xethru"}, {"id": "b"}]
    keys = {"name": "p", "bench": "twin-bgt60tr13c", "defaults": defaults, "scenarios": scenarios}
    return write_yaml("plan.yaml", keys)


def test_each_scenario_is_recorded_on_its_own_twin(plan, tmp_path):
    run, _ = run_plan(plan, results=tmp_path)
    assert [(each.bench, each.devices[0].driver, each.verdict) for each in run.scenarios] == [
        ("twin-xethru", "xethru_x4", "pass"),
        ("twin-bgt60tr13c", "bgt60tr13c", "pass"),
    ]


def test_a_given_bench_replaces_every_twin(plan):
    spec = read_run_spec([plan], RunOptions(benches=("twin",)))
    assert [bench.name for bench in spec.benches] == ["twin"]
    assert [place(job, spec.benches).benches for job in spec.jobs] == [(0,), (0,)]


@pytest.mark.parametrize(("benches", "warnings"), [((), 0), (("twin-xethru",), 0), (("twin",), 1)])
def test_check_says_when_a_scenarios_own_twin_is_replaced(plan, benches, warnings, capsys):
    spec = read_run_spec([plan], RunOptions(benches=benches))
    print_preview(Console(), spec, [place(job, spec.benches) for job in spec.jobs])
    assert capsys.readouterr().out.count("set-up of `twin-xethru`") == warnings


@pytest.mark.parametrize(("workers", "benches"), [(1, [0]), (2, [0, 1]), (3, [0, 1, 0])])
def test_the_twins_run_side_by_side_only_with_workers(plan, workers, benches):
    spec = read_run_spec([plan], RunOptions(workers=workers))
    assert [lane.bench for lane in lanes_for(spec)] == benches


def test_a_scenario_cannot_name_a_bench_file(write_yaml):
    plan = write_yaml("p.yaml", {"name": "p", "scenarios": [{"id": "a", "bench": "lab.yaml"}]})
    with pytest.raises(InputError, match=r"p\.yaml:\d+: .*not a shipped bench"):
        read_run_spec([plan], RunOptions())
