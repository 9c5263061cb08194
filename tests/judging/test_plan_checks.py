"""Could this plan have failed?"""

import numpy as np
import pytest

from dsp.estimates import Windowing
from dsp.signals import Span
from rig.measure.plan_checks.limits import limit_warnings, scenario_warnings, with_floors
from rig.measure.plan_checks.stand_ins import stand_in_warnings
from rig.measure.plans import load_plan
from rig.model import updated
from rig.plan.decision import Limit
from rig.run.rejudge import save_series
from rig.run.spec import jobs_of_plan
from rig.shipped import PLANS

MAE = {"heart_rate.mae_bpm": {"max": 3}}
FAST, RECOVERING = {"heart_rate_bpm": 100}, {"recovery": {}}
FOUND, QUIET = {"child_presence.detection_s": {"max": 10}}, {"child_presence.alarm": {"max": 0}}


@pytest.mark.parametrize(
    ("name", "limit", "advice"),
    [
        ("heart_rate.coverage_pct", {"min": 0.8}, "did you mean 80?"),
        ("driver.heart_rate.accuracy_pct", {"min": 0.95}, "did you mean 95?"),
        ("heart_rate.mape_pct", {"max": 0.1}, "did you mean 10?"),
        ("heart_rate.coverage_pct", {"max": 100}, "did you mean `min`?"),
        ("breath_hold.sensitivity_pct", {"min": 0}, "cannot be missed"),
        ("heart_rate.mae_bpm", {"min": 3}, "did you mean `max`?"),
        ("child_presence.detection_s", {"min": 10}, "did you mean `max`?"),
        ("heart_rate.loa_lower_bpm", {"max": -5}, "did you mean `min`?"),
        ("breathing_rate.bias_bpm", {"max": 2}, "one-sided"),
        ("heart_rate.loa_upper_bpm", {"max": 5}, "limit loa_lower_bpm too"),
        ("presence.detected", {"max": 1}, "cannot be missed"),
        ("occupancy.accuracy_pct", {"min": 950}, "cannot be met"),
    ],
)
def test_a_limit_that_cannot_do_its_job_is_named(name, limit, advice):
    (warning,) = limit_warnings({name: Limit(**limit)})
    assert name in warning and advice in warning


@pytest.mark.parametrize("other", [{"loa_lower_bpm": Limit(min=-5)}, {"mae_bpm": Limit(max=3)}])
def test_one_limit_of_agreement_will_do_beside_another_limit_on_the_error(other):
    limits = {"loa_upper_bpm": Limit(max=5), **other}
    assert not limit_warnings({f"heart_rate.{name}": each for name, each in limits.items()})


@pytest.mark.parametrize(
    ("written", "minimum"), [({"min": 0.8}, 80), ({"max": 100}, 80), ({"min": 50}, 50)]
)
def test_only_a_real_minimum_replaces_the_coverage_floor(written, minimum):
    limits = {"heart_rate.mae_bpm": Limit(max=3), "heart_rate.coverage_pct": Limit(**written)}
    assert with_floors(limits)["heart_rate.coverage_pct"].min == minimum


def test_check_warns_of_scenarios_segments_windows_and_overall(files, rig):
    backwards = {"heart_rate.mae_bpm": {"min": 3}}
    segments = [{"id": "end", "limits": backwards}]
    scenario = {"limits": backwards, "segments": segments, "windows": {"step_s": 40}}
    output = rig("check", files.plan(scenario, overall={"limits": backwards}))
    assert output.count("did you mean `max`?") == 3 and "75 % of the time unjudged" in output


def stand_ins(path, folder):
    """Judge the stand-ins against references that keep to the planned rates."""
    plan, records = jobs_of_plan(load_plan(path), 0, among_others=False), []
    for job in plan.jobs:
        scenario, series = job.scenario, {}
        for index, who in enumerate(scenario.everyone):
            for rate, name in (("heart_rate", "heart"), ("breathing_rate", "breathing")):
                windows = getattr(Windowing(), name)(Span(0, scenario.duration_s))
                start_s, end_s = np.reshape([(w.start_s, w.end_s) for w in windows], (-1, 2)).T
                bpm = np.full(len(windows), getattr(who, f"{rate}_bpm"), dtype=float)
                if who.recovery:
                    left = np.exp(-(start_s + end_s) / 2 / who.recovery.time_constant_s)
                    bpm += (getattr(who.recovery, f"{rate}_bpm") - bpm) * left
                arrays = {"start_s": start_s, "end_s": end_s, "reference_bpm": bpm}
                for prefix in (f"{who.seat}.{rate}", rate)[: 1 if index else 2]:
                    series |= {f"{prefix}.{key}": array for key, array in arrays.items()}
        save_series(folder / f"{job.id}.npz", series)
        definition = scenario.model_dump(mode="json", by_alias=True)
        records.append(
            updated(job.record, verdict="pass", series=f"{job.id}.npz", definition=definition)
        )
    return stand_in_warnings(records, plan.poolings, folder)


@pytest.mark.parametrize(
    ("scenarios", "passing"),
    [
        ([{"limits": MAE}], ["constant heart rate of 72", "lag"]),
        (
            [{"limits": MAE}, {"limits": MAE, "occupant": {"heart_rate_bpm": 77}}],
            ["constant", "lag"],
        ),
        ([{"limits": MAE}, {"limits": MAE, "occupant": FAST}], ["lag"]),
        ([{"limits": MAE, "occupant": RECOVERING}], []),
        (
            [{"limits": {"heart_rate.bias_bpm": {"max": 2}}, "occupant": RECOVERING}],
            ["constant", "half"],
        ),
        (
            [{"limits": {"heart_rate.coverage_pct": {"min": 90}}}],
            ["constant", "half", "double", "lag"],
        ),
        ([{"limits": FOUND}], ["always reports a child"]),
        ([{"limits": QUIET, "occupant": None}], ["never reports a child"]),
        ([{"limits": FOUND}, {"limits": QUIET, "occupant": None}], []),
        ([{"limits": {"presence.detected": {"min": 1}}}], ["always reports a person"]),
        ([{"limits": {"occupancy.missed_count": {"max": 0}}}], ["always reports an occupant"]),
    ],
)
def test_each_stand_in_that_would_pass_is_named(files, scenarios, passing):
    warnings = stand_ins(files.plan(*scenarios), files.folder)
    assert len(warnings) == len(passing)
    assert all(words in warning for words, warning in zip(passing, warnings, strict=True))


def test_limits_across_scenarios_stop_a_stand_in_too(files):
    loose = {"heart_rate.mae_bpm": {"max": 20}}
    scenarios = ({"limits": loose}, {"limits": loose, "occupant": FAST})
    assert "constant" in stand_ins(files.plan(*scenarios), files.folder)[0]
    strict = stand_ins(files.plan(*scenarios, overall={"limits": MAE}), files.folder)
    assert not any("constant" in warning for warning in strict)


@pytest.mark.parametrize(
    "path",
    [*sorted(PLANS.glob("*.yaml")), PLANS / "starters/plan.yaml"],
    ids=lambda path: path.stem,
)
def test_no_stand_in_passes_a_shipped_plan_and_no_limit_of_one_is_mistaken(path, tmp_path):
    assert stand_ins(path, tmp_path) == []
    assert not any(map(scenario_warnings, load_plan(path).scenarios))
