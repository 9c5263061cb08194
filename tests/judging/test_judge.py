"""The verdict, on reported rates and reference rates whose answer is known by hand."""

import numpy as np
import pytest

from dsp.signals import Readings, Recording, Stream
from rig.measure.evidence import Evidence
from rig.plan.scenario import Scenario
from rig.results.record import StreamQuality, worst
from rig.run.rejudge import judge_evidence

TIMES_S = np.arange(0.5, 60)
MAE = "heart_rate.mae_bpm"


def verdict_of(reported, reference=60.0, limits=None, quality=(), faults=(), **keys):
    streams = tuple(
        Stream(kind, kind, Readings(TIMES_S, np.broadcast_to(values, TIMES_S.shape) * 1.0))
        for kind, values in (("reported_heart_rate", reported), ("heart_rate", reference))
    )
    limits = {MAE: {"max": 3}} if limits is None else limits
    scenario = Scenario(id="a", chain="firmware", limits=limits, **keys)
    return judge_evidence(Evidence(scenario, Recording("made up", streams), quality), faults)


def test_a_value_at_its_limit_passes_and_one_beyond_says_by_how_much_and_when():
    assert verdict_of(63).verdict == "pass"
    missed = verdict_of(np.where((TIMES_S > 30) & (TIMES_S < 40), 90, 63))
    assert missed.verdict == "fail"
    assert "above its maximum of 3; worst from 30 to 40 s" in missed.reasons[0]


def test_saying_little_does_not_meet_an_accuracy_limit():
    sparse = verdict_of(np.where(TIMES_S < 20, 60, np.nan))
    assert sparse.verdict == "fail"
    assert "coverage_pct" in sparse.reasons[0]
    assert "the default floor" in sparse.reasons[0]


def test_a_guard_band_applies_to_the_default_floor_too():
    judgement = verdict_of(60, decision="guard_band")
    assert judgement.verdict == "fail"
    assert "(the default floor); it lies" in judgement.reasons[0]


def test_no_estimate_at_all_fails_even_with_no_floor():
    limits = {MAE: {"max": 3}, "heart_rate.coverage_pct": {"min": 0}}
    assert verdict_of(np.nan, limits=limits).verdict == "fail"


@pytest.mark.parametrize("reported", [60, 90])
def test_bad_evidence_neither_passes_nor_fails_the_radar(reported):
    lossy = StreamQuality(device="imu", samples=1000, lost=11, method="marker")
    loose = StreamQuality(device="imu", samples=1000, lost=0, method="none", uncertainty_s=0.3)
    for judgement in (
        verdict_of(reported, reference=np.where(TIMES_S < 30, 60, np.nan)),
        verdict_of(reported, quality=[lossy]),
        verdict_of(reported, quality=[loose]),
        verdict_of(reported, faults=["the disk was full"]),
    ):
        assert judgement.verdict == "invalid"
        assert {m.verdict for m in judgement.measurements} == {"invalid"}


def test_a_limit_with_nothing_to_measure_it_from_is_no_pass():
    assert verdict_of(60, limits={"breathing_rate.mae_bpm": {"max": 1}}).verdict == "invalid"
    assert verdict_of(60, duration_s=5).verdict == "invalid"
    assert verdict_of(60, limits={}).verdict == "not_run"


def test_a_segment_is_judged_on_its_own_windows():
    segments = [
        {"id": "early", "end_s": 30, "limits": {MAE: {"max": 1}}},
        {"id": "late", "start_s": 30, "limits": {MAE: {"max": 1}}},
    ]
    judgement = verdict_of(np.where(TIMES_S < 30, 60, 64), segments=segments)
    values = {m.segment: (m.value, m.verdict) for m in judgement.measurements if m.name == MAE}
    assert values == {None: (2, "pass"), "early": (0, "pass"), "late": (4, "fail")}
    assert judgement.verdict == "fail"


def test_a_named_limit_set_is_applied():
    assert verdict_of(65, limits={}, limit_sets="cta2065").verdict == "pass"
    assert verdict_of(67, limits={}, limit_sets="cta2065").verdict == "fail"


def test_only_passes_make_a_pass():
    assert worst([]) == "not_run"
    assert worst(["pass", "not_run"]) == "not_run"
    assert worst(["invalid", "fail", "pass"]) == "fail"
