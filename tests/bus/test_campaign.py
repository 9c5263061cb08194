"""Repeats, ages, and what a run asks of its operator."""

import pytest

from instruments.base.errors import InputError
from rig.history.index import open_history
from rig.measure.plans import load_plan
from rig.plugin.launch import launch
from rig.run.spec import RunOptions, read_run_spec
from rig.station.progress import Progress

QUIET = {"duration_s": 1, "occupant": None, "limits": {"child_presence.alarm": {"max": 0}}}


class Operator(Progress):
    def __init__(self, *answers):
        self.answers, self.questions = list(answers), []

    @property
    def attended(self):
        return True

    def ask(self, question):
        self.questions.append(question)
        return self.answers.pop(0)


def test_the_campaign_covers_each_age_in_each_place():
    scenarios = load_plan("child-presence-campaign").scenarios
    left = [each.occupant for each in scenarios if each.id.startswith("left-")]
    assert len(scenarios) == 40 and len({(o.age_years, o.seat, o.footwell) for o in left}) == 12
    kinds = {o.age_years: (o.kind, o.breathing_rate_bpm) for o in left}
    assert kinds == {0: ("infant", 30), 1: ("infant", 22), 3: ("child", 20), 6: ("child", 18)}


def test_trials_differ_even_with_a_stated_seed(write_yaml):
    plan = {"name": "p", "scenarios": [QUIET | {"id": "a", "seed": 7, "repeat": 2}]}
    trials = load_plan(write_yaml("plan.yaml", plan)).scenarios
    assert [(each.id, each.seed) for each in trials] == [("a-trial1", 7), ("a-trial2", 8)]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"repeat": 0}, "whole number"),
        ({"repeat": 10_000, "matrix": {"duration_s": [5, 6]}}, "limit of 10,000 scenarios"),
        ({"repeat": 2, "replay": {"reports": "plan.yaml"}}, "the same answer each time"),
        ({"occupant": {"kind": "adult", "age_years": 3}}, "infant or child"),
    ],
)
def test_a_wrong_campaign_is_refused(write_yaml, keys, message):
    with pytest.raises(InputError, match=message):
        load_plan(write_yaml("plan.yaml", {"name": "p", "scenarios": [QUIET | {"id": "a"} | keys]}))


@pytest.fixture
def attend(write_yaml, ecu_bench, twin_of, tmp_path):
    scenarios = [QUIET | {"id": name, "setup": [f"Empty seat {name}"]} for name in "ab"]
    plan = write_yaml("p.yaml", {"name": "p", "ask_for": ["serial"], "scenarios": scenarios})

    def run(progress, **options):
        spec = read_run_spec([plan], RunOptions((str(bench),), tmp_path / "results", **options))
        return launch(spec, progress=progress)[0]

    with twin_of(ecu_bench()) as bench:
        yield run


def test_an_unattended_run_is_refused_before_it_starts(attend, tmp_path):
    with pytest.raises(InputError, match='needs an operator to confirm "Empty seat a"'):
        attend(Progress(), serial="SN-1")
    assert not (tmp_path / "results").exists()


def test_the_operator_names_the_unit_and_confirms_each_step(attend, tmp_path):
    operator = Operator("", "SN-1", "", "yes", "no")
    record = attend(operator, operator="QA-1")
    assert "Serial number" in operator.questions[0] and "Empty seat b" in operator.questions[-1]
    assert [each.verdict for each in record.scenarios] == ["pass", "not_run"]
    with pytest.raises(InputError, match="began on the unit `SN-1`"):
        attend(Operator(), resume=True, serial="SN-2")
    assert attend(Operator("y"), resume=True, operator="QA-2").verdict == "pass"
    with open_history(tmp_path / "results") as history:
        assert [(run.unit_serial, run.operator) for run in history.runs()] == [
            ("SN-1", "QA-1; QA-2")
        ]
