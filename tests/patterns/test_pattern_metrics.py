"""The metrics on the twin's scenes, with the wrong answers that must not pass."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from benchmarks import pattern_cases as cases
from benchmarks.default_chain_cases import RADAR
from dsp.breathing.movement import find_movements
from dsp.signals import Span
from instruments.base.errors import DeviceUnderTestError, InputError
from rig.measure.estimator import run_chain
from rig.measure.evidence import Evidence
from rig.measure.judge import metric_values
from rig.plan.cabin import Occupant
from rig.plan.scenario import Scenario
from rig.report.figures import patterns as figures
from rig.run.rejudge import judge_evidence

NAMED = {"limits": {"breathing_pattern.correct": {"min": 1}}}
EVENTS = [
    {"action": "talk", "at_s": 10, "duration_s": 18},
    {"action": "hold_breath", "at_s": 42, "duration_s": 12},
    {"action": "move", "at_s": 68, "duration_s": 5},
]
FLAGGED = {
    f"{flag}.{name}": limit
    for flag in ("talking", "movement")
    for name, limit in (("sensitivity_pct", {"min": 100}), ("false_count", {"max": 0}))
}


def told(evidence, recording=None, **keys):
    """The same recording under another scenario."""
    scenario = Scenario.model_validate(evidence.scenario.model_dump() | keys)
    return Evidence(scenario, recording or evidence.recording)


def with_stream(evidence, name, data):
    streams = (replace(s, data=data) if s.name == name else s for s in evidence.recording.streams)
    return replace(evidence.recording, streams=tuple(streams))


@pytest.fixture(scope="module")
def drive():
    keys = cases.driver(2, 85, breathing_style="belly") | {"events": EVENTS, "limits": FLAGGED}
    return cases.record(keys, 2)[0]


@pytest.mark.parametrize("pattern", cases.PATTERNS)
def test_each_pattern_is_named(pattern):
    judgement = judge_evidence(cases.record(cases.with_pattern(0, pattern) | NAMED, 0)[0])
    assert judgement.verdict == "pass"
    assert judgement.series["breathing_pattern.names"].tolist() == [pattern] * 2
    (figure,) = figures.draw(None, judgement.series)
    assert f"Radar: {pattern[:4]}" in figure.caption.replace("Chey", "chey")


def test_a_radar_that_misses_the_pause_fails(drive):
    calm = cases.record(cases.driver(2, 85), 2)[0]
    belt = drive.recording.of_kind("respiration")[0]
    judgement = judge_evidence(told(calm, with_stream(calm, belt.name, belt.data), **NAMED))
    assert judgement.verdict == "fail"
    assert any("and the belt apnoea" in warning for warning in judgement.warnings)


def test_an_occupant_who_breathes_another_pattern_is_no_fault_of_the_radar(drive):
    judgement = judge_evidence(told(drive, occupant={"breathing_pattern": "biot"}, **NAMED))
    assert judgement.verdict == "invalid"
    assert "not the planned biot" in judgement.reasons[0]


def test_talk_and_movement_are_flagged(drive):
    judgement = judge_evidence(drive)
    assert judgement.verdict == "pass"
    assert judgement.series["movement.spans"] == pytest.approx(np.array([[68, 73]]), abs=1.5)
    (figure,) = figures.draw(None, judgement.series)
    assert [layer.label for layer in figure.layers[:3]] == [
        "Breath-hold",
        "Talking",
        "Large movement",
    ]


def test_flags_at_other_times_are_false_and_find_nothing(drive):
    swapped = [EVENTS[0] | {"action": "move"}, EVENTS[2] | {"action": "talk"}]
    values = metric_values(run_chain(told(drive, events=swapped)))
    assert [values[name] for name in FLAGGED] == [0, 1, 0, 1]


def test_lost_frames_are_no_movement(drive):
    radar = drive.radar
    complete = (radar.times_s < 30) | (radar.times_s > 34)
    (found,) = find_movements(replace(radar, complete=complete))
    assert found.start_s > 65


def test_the_delay_is_what_a_chain_without_hindsight_needs(drive):
    limits = {"breath_hold.delay_s": {"max": 5}}
    judgement = judge_evidence(told(drive, limits=limits, chain="default"))
    assert judgement.verdict == "fail"
    assert 7 <= judgement.measurements[0].value <= 11  # a hold is 8 s or more


def test_nothing_is_measured_unasked(drive):
    families = {name.partition(".")[0] for name in metric_values(run_chain(told(drive, limits={})))}
    assert "breath_hold" in families
    assert not families & {"talking", "movement", "breathing_pattern", "heart_shape", "activity"}


@pytest.mark.parametrize("name", ["radar", "third"])
def test_a_chain_is_fused_only_with_another_radar(drive, name):
    with pytest.raises(InputError, match="choose from: second"):
        judge_evidence(told(drive, chain={"fuse_with": name}))


def test_a_silent_second_radar_is_the_devices_failure(drive):
    silent = replace(drive.radar, iq=drive.radar.iq[:0])
    with pytest.raises(DeviceUnderTestError, match="second"):
        judge_evidence(told(drive, with_stream(drive, "second", silent)))


@pytest.mark.parametrize(("peaks", "verdict"), [(2, "pass"), (3, "fail")])
def test_the_peaks_of_a_heartbeat_can_be_limited(peaks, verdict):
    limits = {"duration_s": 40, "limits": {"heart_shape.peaks_per_cycle": {"max": 2}}}
    judgement = judge_evidence(cases.record(cases.beating(1, peaks) | limits, 1, RADAR)[0])
    assert (judgement.verdict, judgement.measurements[0].value) == (verdict, peaks)
    (figure,) = figures.draw(None, judgement.series)
    assert len(figure.layers[-1].x) == peaks
    assert any("the twin draws the peaks" in warning for warning in judgement.warnings)


def test_an_abnormal_rate_depends_on_the_kind():
    assert Occupant(kind="cat", breathing_pattern="tachypnoea").breathing_rate_bpm > 38
    with pytest.raises(ValidationError, match="above 38"):
        Occupant(kind="cat", breathing_pattern="tachypnoea", breathing_rate_bpm=30)
    with pytest.raises(ValidationError, match="lowest rate, then"):
        Occupant(usual_breathing_bpm=(20, 12))


def test_a_movement_that_begins_gently_is_flagged_from_its_start(drive, monkeypatch):
    def share(cells, rate_hz):
        times_s = np.arange(len(cells)) / rate_hz
        return np.select([abs(times_s - t) < 2 for t in (20, 17, 5)], [0.1, 0.04, 0.04], 1e-4)

    monkeypatch.setattr("dsp.breathing.movement._residual_share", share)
    (found,) = find_movements(drive.radar.crop(Span(0, 40)))
    assert (found.start_s, found.end_s) == pytest.approx((15, 22), abs=0.2)
