from dataclasses import replace

import pytest

from benchmarks import cabin_cases as cases
from dsp.cabin.points import point_cloud
from dsp.signals import Recording, Stream
from rig.measure.evidence import Evidence
from rig.plan.scenario import Scenario
from rig.run.rejudge import judge_evidence
from rig.twin.offline import UWB

PAIR = {
    "duration_s": 40,
    "mount": {"position": "mirror"},
    "occupants": [
        {"seat": "driver", "breathing_rate_bpm": 11},
        {"seat": "passenger", "breathing_rate_bpm": 19},
    ],
}
RATES = {f"{seat}.breathing_rate.rmse_bpm": {"max": 1} for seat in ("driver", "passenger")}
ALL_RIGHT = {"occupancy.accuracy_pct": {"min": 100}}


@pytest.fixture(scope="module")
def pair():
    return cases.record(PAIR, cases.SCORING_SEED, references=True)


def judged(streams, limits, **keys):
    scenario = Scenario.model_validate({"id": "case", "limits": limits} | PAIR | keys)
    return judge_evidence(Evidence(scenario, Recording("test", tuple(streams))))


def values(judgement):
    return {m.name: m.value for m in (*judgement.measurements, *judgement.observations)}


@pytest.mark.parametrize("method", ["das", "mvdr", "music"])
def test_each_front_occupant_is_measured_against_their_own_belt(pair, method):
    evidence, truth = pair
    found = judged(evidence.recording.streams, RATES, sensing={"beamformer": method})
    assert found.verdict == "pass"
    for seat, who in truth.seats.items():
        assert values(found)[f"{seat}.azimuth_deg"] == pytest.approx(who.azimuth_deg, abs=4)


def test_swapped_belts_fail(pair):
    other = {"driver": "passenger", "passenger": "driver", None: None}
    found = judged([replace(s, seat=other[s.seat]) for s in pair[0].recording.streams], RATES)
    assert found.verdict == "fail"
    assert values(found)["driver.breathing_rate.rmse_bpm"] == pytest.approx(8, abs=1.5)


def test_a_seat_never_borrows_another_reference(pair):
    found = judged([s for s in pair[0].recording.streams if s.seat != "passenger"], RATES)
    assert found.verdict == "invalid"
    assert "seat: passenger" in found.reasons[0]


def test_a_rear_passenger_is_told_from_the_drivers_ghosts():
    evidence, _ = cases.record(cases.pair(cases.SCORING_SEED, rear=True), 3, references=True)
    assert judge_evidence(evidence).verdict == "pass"


@pytest.mark.parametrize("limits", [RATES, ALL_RIGHT])
def test_one_antenna_cannot_tell_seats_apart(limits):
    found = judged(cases.record(PAIR, 0, UWB, references=True)[0].recording.streams, limits)
    assert found.verdict == "invalid"
    assert "row of antennas" in found.reasons[0]


def test_occupancy_is_judged_against_the_plan(pair):
    radar = pair[0].recording.of_kind("radar")
    right = judged(radar, ALL_RIGHT)
    assert right.verdict == "pass"
    assert any("trained on the twin" in warning for warning in right.warnings)
    wrong = values(judged(radar, ALL_RIGHT, occupants=[{}, {"seat": "rear_left"}]))
    expected = {"accuracy_pct": 60, "worst_seat_pct": 0, "missed_count": 2, "false_count": 2}
    assert {name: wrong[f"occupancy.{name}"] for name in expected} == expected
    assert wrong["occupancy.ghost_points_pct"] > values(right)["occupancy.ghost_points_pct"]


@pytest.mark.parametrize("position", cases.RADAR_AT)
def test_unseen_cabins_are_named_rightly(position):
    accuracies = []
    for seed in range(cases.SCORING_SEED, cases.SCORING_SEED + 6):
        evidence, _ = cases.record(cases.seating(seed, position) | {"limits": ALL_RIGHT}, seed)
        accuracies.append(judge_evidence(evidence).measurements[0].value)
    assert sum(accuracies) / len(accuracies) > 96


def test_the_firmwares_cloud_is_used_where_there_is_one(pair):
    empty, _ = cases.record(PAIR | {"occupants": []}, 0)
    cloud = Stream("points", "point_cloud", point_cloud(pair[0].radar))
    found = judged([*empty.recording.streams, cloud], ALL_RIGHT)
    assert found.verdict == "pass"
    assert any("has not seen this setup" in warning for warning in found.warnings)


def test_a_radar_that_stops_does_not_pass_for_an_empty_cabin():
    (stream,) = cases.record(PAIR | {"occupants": []}, 0)[0].recording.streams
    stopped = replace(stream, data=replace(stream.data, iq=stream.data.iq[:400]))
    limits = {"occupancy.false_count": {"max": 0}}
    assert judged([stream], limits, occupants=[]).verdict == "pass"
    assert judged([stopped], limits, occupants=[]).verdict == "fail"
    frozen = replace(stream, data=replace(stream.data, iq=stream.data.iq[[0] * len(stream.data)]))
    assert judged([frozen], limits, occupants=[]).verdict == "fail"


def test_interference_is_measured_and_is_absent_without_a_second_radar(pair):
    limits = {"interference.disturbed_pct": {"max": 0}}
    assert judged(pair[0].recording.of_kind("radar"), limits).verdict == "pass"
    clashing, _ = cases.record(PAIR | {"interference": True}, 0)
    assert 2 < values(judged(clashing.recording.streams, limits))[next(iter(limits))] < 15
