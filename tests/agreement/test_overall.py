import numpy as np
import pytest
from pydantic import ValidationError

from benchmarks import made_up_runs as made_up
from rig.measure.overall import judge_overall
from rig.plan.decision import Decision, Limit
from rig.plan.limit_sets import with_sets
from rig.plan.overall import Overall

MAE = {"heart_rate.mae_bpm": {"max": 2}}


def person(folder, name, bias_bpm=0.0, subject=None, **changes):
    definition = {"occupant": {"subject": subject}}
    series = made_up.rates(len(name), bias_bpm)
    return made_up.scenario(folder, name, series, definition=definition, **changes)


def judged(folder, scenarios, **keys):
    judgement = judge_overall(Overall(**{"limits": MAE} | keys), Decision(), scenarios, folder)
    return judgement, {m.name: m for m in judgement.measurements}


def test_windows_are_pooled_over_the_chosen_scenarios(tmp_path):
    scenarios = [person(tmp_path, "road-a", 2.5), person(tmp_path, "road-bb", 2.7)]
    each = [s.measurements[0].value for s in scenarios]
    scenarios.append(person(tmp_path, "still"))

    judgement, found = judged(tmp_path, scenarios)
    assert judgement.verdict == "pass"
    overall = Overall(limits=MAE, scenarios=["road-*"])
    judgement = judge_overall(overall, Decision(), scenarios, tmp_path)
    assert judgement.verdict == "fail"
    assert judgement.measurements[0].value == pytest.approx(np.mean(each))
    assert "above its maximum of 2" in judgement.reasons[0]
    assert found["heart_rate.coverage_pct"].default_limit


@pytest.mark.parametrize(
    ("subjects", "keys", "verdict"),
    [
        (["P1", "P2"], {"min_subjects": 2, "min_minutes": 4}, "pass"),
        (["P1", "P1"], {"min_subjects": 2}, "invalid"),
        ([None, None], {"min_subjects": 2}, "invalid"),
        (["P1", "P2"], {"min_minutes": 4.1}, "invalid"),
    ],
)
def test_too_little_evidence_is_invalid(tmp_path, subjects, keys, verdict):
    scenarios = [person(tmp_path, f"s{i}", subject=who) for i, who in enumerate(subjects)]
    judgement, found = judged(tmp_path, scenarios, **keys)
    assert judgement.verdict == found["heart_rate.mae_bpm"].verdict == verdict


@pytest.mark.parametrize("changes", [{"verdict": "invalid"}, {"series": "series/gone.npz"}])
def test_a_scenario_is_never_left_out_silently(tmp_path, changes):
    lost = person(tmp_path, "lost").model_copy(update=changes)
    judgement, _ = judged(tmp_path, [person(tmp_path, "a"), lost])
    assert judgement.verdict == "invalid"
    assert "lost" in judgement.reasons[0]
    assert judged(tmp_path, [])[0].verdict == "invalid"


def test_own_limits_win_over_a_set():
    limits = with_sets(["ec13", "cta2065"], {"heart_rate.mape_pct": Limit(max=5)})
    assert limits["heart_rate.mape_pct"].max == 5
    assert limits["heart_rate.within_ec13_pct"].min == 100


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "give `limits`"),
        ({"limit_sets": "EC-13"}, "did you mean `ec13`"),
        ({"limits": {"presence.detected": {"min": 1}}}, "cannot be pooled"),
    ],
)
def test_bad_sections_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Overall(**keys)
