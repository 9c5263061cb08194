from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit

from benchmarks import cabin_cases as cases
from benchmarks.accuracy_child_presence import DUMMY, first_alarm_s, real_alarms_s, real_recordings
from dsp.cabin.child_presence.alarm import AlarmRule
from dsp.cabin.child_presence.movers import motion_scans
from dsp.cabin.child_presence.windows import calibrate
from dsp.signals import RadarSignal, Recording, Stream
from instruments.base.errors import InputError
from rig.measure.child_presence import detect_presence
from rig.measure.classifiers.model import load_classifier
from rig.measure.classifiers.tasks.child_presence import TASK
from rig.measure.evidence import Evidence
from rig.plan.scenario import Scenario
from rig.run.rejudge import judge_evidence
from rig.twin.offline import MIMO, UWB

SEEDS = range(cases.SCORING_SEED, cases.SCORING_SEED + 6)
INFANT = {"occupant": {"kind": "infant", "seat": "rear_left"}, "mount": {"position": "mirror"}}
IN_TIME, QUIET = {"child_presence.detection_s": {"max": 10}}, {"child_presence.alarm": {"max": 0}}


def judged(radar, limits, **keys):
    scenario = Scenario(id="case", duration_s=20, limits=limits, **keys)
    return judge_evidence(Evidence(scenario, Recording("test", (Stream("radar", "radar", radar),))))


def radar_of(keys, spec=UWB):
    return cases.record({"duration_s": 20, **keys}, 5, spec)[0].radar


def stored(folder, radar):
    path = folder / "empty.npz"
    np.savez(path, iq=radar.iq, frame_rate_hz=radar.frame_rate_hz, bin_length_m=radar.bin_length_m)
    return path


@pytest.mark.parametrize("seed", SEEDS)
def test_an_infant_is_found_within_ten_seconds(seed):
    keys = cases.with_bodies(cases.left_behind(seed, "mirror"), seed, cases.ANY_BODY)
    assert first_alarm_s(cases.record(keys | {"duration_s": 10}, seed)[0]) <= 10


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_an_infant_is_told_from_a_stronger_bag_beside_it(seed):
    child = {"kind": "infant", "seat": "rear_left", "realism": "resting", "blanket": True}
    bag = {"kind": "swinging_bag", "seat": "passenger"}
    keys = INFANT | {"duration_s": 10, "occupant": child, "distractors": [bag]}
    evidence, truth = cases.record(keys, seed)
    *_, last = detect_presence(evidence, load_classifier(TASK))
    assert last.scan.movers[0].range_m < truth.first.range_m - 0.4
    assert not last.alive[0]
    assert last.scan.movers[last.alive.index(True)].range_m == pytest.approx(
        truth.first.range_m, abs=0.2
    )


def test_a_bright_static_echo_hides_no_infant_at_its_range():
    evidence, truth = cases.record(INFANT | {"duration_s": 10}, 1)
    place = round(truth.first.range_m / MIMO.bin_length_m)
    evidence.radar.iq[:, place - 4 : place + 5] += 1000 * np.abs(evidence.radar.iq[:, place]).mean()
    assert first_alarm_s(evidence) <= 10


@pytest.mark.parametrize("radar", [None, UWB], ids=["fmcw", "uwb"])
@pytest.mark.parametrize("seed", SEEDS[:4])
def test_distractors_raise_no_alarm(seed, radar):
    evidence, _ = cases.record(cases.empty_cabin(seed, "mirror") | {"duration_s": 20}, seed, radar)
    assert first_alarm_s(evidence) == np.inf


@pytest.mark.parametrize("kind", ["swinging_bag", "rocking_car"])
def test_a_thing_that_passes_the_threshold_is_still_not_alive(kind):
    radar = radar_of(INFANT | {"occupant": None, "distractors": [{"kind": kind}]}, None)
    assert sum(bool(look.movers) for look in motion_scans(radar)) > 4
    assert judged(radar, QUIET).verdict == "pass"


@pytest.mark.parametrize(
    ("log_odds", "over_threshold", "alarms_s"),
    [
        ([9, -5, -5], 5, [4]),
        ([3, 3, 3, 3, 3, -5, 3], 5, [8, 10, 12]),
        ([-5, -5, -5, -5, 6, -5, 2, 2, None, 2], 5, [18]),
        ([9] * 6, 1.05, []),
    ],
)
def test_an_alarm_takes_one_sure_scan_or_two_likely_ones(log_odds, over_threshold, alarms_s):
    rule, found_s = AlarmRule(), []
    for end_s, score in zip(range(4, 99, 2), log_odds, strict=False):
        echo = np.zeros(20 * min(end_s, 12))
        mover = SimpleNamespace(echo=echo, rate_hz=20, over_threshold=over_threshold)
        if any(rule.decide([] if score is None else [mover], expit([score or 0]))):
            found_s.append(end_s)
    assert found_s == alarms_s


def test_real_people_read_occupied_and_real_empty_rooms_empty(real_data):
    recordings = list(real_recordings(real_data))
    assert sum(not occupied for _, occupied in recordings) == 5
    for path, occupied in recordings:
        assert (np.isfinite(real_alarms_s(path)) == occupied).all(), path


def test_the_verdicts_follow_the_cabin_and_name_the_twin_model():
    infant, empty = radar_of(INFANT), radar_of({"occupant": None})
    found = judged(infant, IN_TIME)
    assert found.verdict == judged(empty, QUIET).verdict == "pass"
    assert judged(infant, QUIET).verdict == judged(empty, IN_TIME).verdict == "fail"
    assert any("trained on the twin" in warning for warning in found.warnings)


def test_a_child_who_comes_late_is_timed_from_the_segment():
    late = radar_of(INFANT | {"events": [{"action": "enter", "at_s": 8.2}]})
    segments = [
        {"id": "before", "end_s": 8, "limits": QUIET},
        {"id": "after", "start_s": 8, "limits": IN_TIME},
    ]
    assert judged(late, {}, segments=segments).verdict == "pass"


@pytest.mark.parametrize("fault", ["frozen", "zeros", "lost", "stops"])
def test_a_dead_radar_does_not_pass_for_a_quiet_one(fault):
    radar = radar_of({"occupant": None})
    dead = {
        "frozen": replace(radar, iq=np.repeat(radar.iq[:1], len(radar), axis=0)),
        "zeros": replace(radar, iq=0 * radar.iq),
        "lost": replace(radar, complete=np.zeros(len(radar), bool)),
        "stops": replace(radar, iq=radar.iq[:120]),
    }[fault]
    assert judged(dead, QUIET).verdict == "fail"


def test_a_radar_that_is_too_slow_gives_no_verdict():
    radar = radar_of({"occupant": None})
    found = judged(replace(radar, iq=radar.iq[::4], frame_rate_hz=17 / 4), QUIET)
    assert found.verdict == "invalid"
    assert "frames a second" in found.reasons[0]


def test_the_gain_of_the_radar_changes_nothing():
    radar = radar_of(INFANT)
    times_s = {
        judged(replace(radar, iq=radar.iq * gain), IN_TIME).measurements[0].value
        for gain in (1e-6, 1, 1e6)
    }
    assert len(times_s) == 1
    assert None not in times_s


def test_calibration_raises_the_threshold_only_where_the_empty_cabin_moves(tmp_path):
    empty, infant = radar_of(INFANT | {"occupant": None}), radar_of(INFANT)
    restless = np.zeros_like(empty.iq)  # something at 0.6 m that moves just as an infant does
    restless[:, 9:15] = np.roll(infant.iq - empty.iq, 30, axis=0)[:, 26:32]
    empty, infant = (replace(radar, iq=radar.iq + restless) for radar in (empty, infant))
    sensing = {"empty_cabin": stored(tmp_path, empty)}
    assert judged(empty, QUIET).verdict == "fail"
    assert judged(empty, QUIET, sensing=sensing).verdict == "pass"
    assert judged(infant, IN_TIME, sensing=sensing).verdict == "pass"
    power = calibrate(motion_scans(empty)).power
    assert power[8] > 10 * np.median(power)


def test_an_unfit_calibration_is_refused(tmp_path):
    radar = radar_of(INFANT)
    short = {"empty_cabin": stored(tmp_path, replace(radar, iq=radar.iq[:30]))}
    with pytest.raises(InputError, match=r"empty\.npz: cannot be sensing\.empty_cabin"):
        judged(radar, IN_TIME, sensing=short)
    other = {"empty_cabin": stored(tmp_path, replace(radar, bin_length_m=0.04))}
    found = judged(radar, IN_TIME, sensing=other)
    assert found.verdict == "invalid"
    assert "other range bins" in found.reasons[0]


@pytest.mark.parametrize("rate_hz", [8, 16.4, 33, 250])
@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (20, 1)])
def test_noise_of_any_shape_raises_no_alarm(rate_hz, shape):
    noise = np.random.default_rng(0).standard_normal((round(20 * rate_hz), *shape, 2)) @ [1, 1j]
    assert judged(RadarSignal(noise.astype("complex64"), rate_hz), QUIET).verdict == "pass"


def test_a_first_frame_that_is_a_moment_late_delays_no_look():
    radar = replace(radar_of(INFANT), start_s=0.03)
    assert [look.end_s for look in motion_scans(radar)] == list(range(4, 21, 2))


@pytest.mark.parametrize("rate_bpm", [18, 30, 34, 40])
def test_a_pure_sine_is_alive_at_a_dummys_rates(rate_bpm):
    radar = radar_of(INFANT | {"occupant": None})
    chest = 0.1 * np.exp(0.15j * np.sin(2 * np.pi * rate_bpm / 60 * radar.times_s))
    radar.iq[:, 27:30, 0] += np.outer(chest, [0.5, 1, 0.5])
    assert judged(radar, IN_TIME).verdict == "pass"


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_the_twins_phantom_is_found_when_it_breathes_a_pure_sine(seed):
    assert first_alarm_s(DUMMY.record(seed, "mirror", None)) <= 10
