import pytest
from rich.console import Console

from benchmarks import made_up_runs as made_up
from rig.measure.judge import judge_value
from rig.measure.metric import Value
from rig.plan.decision import Decision, Limit
from rig.report import write_junit, write_report
from rig.report.sufficiency import too_little_evidence
from rig.terminal.summary import print_summary


@pytest.mark.parametrize(
    ("metric", "value", "limit", "marginal"),
    [
        ("heart_rate.mae_bpm", 2.8, Limit(max=3), True),
        ("heart_rate.mae_bpm", 2.5, Limit(max=3), False),
        ("heart_rate.mae_bpm", 3.1, Limit(max=3), False),
        ("heart_rate.bias_bpm", -1.9, Limit(min=-2, max=2), True),
        ("heart_rate.bias_bpm", 1.0, Limit(min=0.95, max=1.05), False),
        ("heart_rate.coverage_pct", 100, Limit(min=95), False),
        ("heart_rate.coverage_pct", 81, Limit(min=80), True),
        ("breath_hold.sensitivity_pct", 100, Limit(min=100), False),
        ("breath_hold.false_count", 0, Limit(max=0), False),
    ],
)
def test_marginal_means_close_to_the_limit(metric, value, limit, marginal):
    assert judge_value(metric, Value(value), limit, Decision()).marginal == marginal


def test_every_output_marks_the_near_miss_and_asks_once_for_more_evidence(tmp_path):
    minute = [made_up.scenario(tmp_path, name, made_up.rates(1, 0, 60)) for name in "ab"]
    close = judge_value("heart_rate.mae_bpm", Value(2.8), Limit(max=3), Decision())
    minute.append(made_up.scenario(tmp_path, "c", made_up.rates(1), measurements=[close]))
    record = made_up.run(tmp_path, minute)
    console = Console(record=True, width=200)
    print_summary(console, record, tmp_path)
    printed, junit = console.export_text(), write_junit(tmp_path, record).read_text()
    assert printed.count("marginal") == junit.count('name="marginal"') == 1
    for text in (printed, junit, write_report(tmp_path, record).read_text()):
        assert text.count("about 170 s would do") == 1


@pytest.mark.parametrize("selection", ["-k a", None])
def test_the_summary_says_when_only_part_of_the_plan_ran(tmp_path, selection):
    scenarios = [made_up.scenario(tmp_path, "a", made_up.rates(1))]
    console = Console(record=True, width=200)
    print_summary(console, made_up.run(tmp_path, scenarios, selection=selection), tmp_path)
    assert ("Only part of the plan was selected: -k a" in console.export_text()) == bool(selection)


@pytest.mark.parametrize(("duration_s", "enough"), [(160, False), (170, True)])
def test_the_advised_length_does(tmp_path, duration_s, enough):
    scenario = made_up.scenario(tmp_path, "a", made_up.rates(1, 0, duration_s))
    assert (too_little_evidence(made_up.run(tmp_path, [scenario])) == "") == enough
