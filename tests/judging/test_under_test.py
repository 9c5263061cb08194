"""Every metric comes from the outputs of the one thing under test."""

import numpy as np
import pytest

from dsp.signals import Readings, Recording, Stream
from instruments.base.errors import InputError
from rig.api import run_plan
from rig.measure.evidence import Evidence
from rig.plan.scenario import Scenario
from rig.run.rejudge import judge_evidence

TIME_S = np.arange(60.0)
MAE = {"heart_rate.mae_bpm": {"max": 3}}
QUIET, IN_TIME = {"child_presence.alarm": {"max": 0}}, {"child_presence.detection_s": {"max": 10}}
LOCK = [{"action": "lock", "at_s": 20}]


def reports(kind, values, time_s=TIME_S, **keys):
    return Stream(
        kind,
        f"reported_{kind}",
        Readings(time_s, np.broadcast_to(values, time_s.shape) * 1.0),
        **keys,
    )


def judged(*streams, **keys):
    return judge_evidence(Evidence(Scenario(id="a", **keys), Recording("test", streams)))


def value(judgement, name):
    return next(
        m.value
        for m in (*judgement.measurements, *judgement.observations)
        if m.name == name and not m.segment
    )


@pytest.mark.parametrize(
    "limits",
    [
        {"child_presence.alarm": {"min": 1}},
        QUIET,
        {"occupancy.false_count": {"max": 0}},
        {"activity.accuracy_pct": {"min": 80}},
        {"movement.false_count": {"max": 0}},
    ],
)
def test_the_rig_never_answers_for_a_function(files, limits):
    chain = files.function({"presence": False})
    record = files.judge(chain=chain, replay={"radar": files.radar()}, occupants=[], limits=limits)
    assert (record.verdict, record.under_test) == ("fail", "user_chain")
    assert "your function returned no" in record.reasons[0]


def test_a_function_can_give_every_decision(files):
    result = {
        "presence": [(t, t >= 30) for t in range(60)],
        "child_present": [(t, t >= 7) for t in range(60)],
        "occupancy": {"driver": "adult", "passenger": [(t, t < 6) for t in range(60)]},
        "activity": [(t, "idle" if t < 45 else "jump") for t in range(60)],
        "breathing_pattern": "normal",
        "movements": [(3, 5)],
        "talking": [],
    }
    expected = {
        "presence.detected_pct": 50,
        "child_presence.detection_s": 7,
        "occupancy.accuracy_pct": 95,
        "occupancy.false_count": 1,
        "activity.accuracy_pct": 75,
        "breathing_pattern.correct": 1,
        "movement.false_count": 1,
        "talking.false_count": 0,
    }
    time_s = np.arange(600) / 10
    belt = files.reference(time_s, respiration=np.sin(2 * np.pi * time_s / 4))
    record = files.judge(
        chain=files.function(result),
        replay={"radar": files.radar(), "references": belt},
        occupants=[{"seat": "driver"}],
        limits={name: {"min": number, "max": number} for name, number in expected.items()},
    )
    assert record.verdict == "pass", record.reasons
    assert any("not judged, for rear_left" in warning for warning in record.warnings)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ({"child_present": "maybe"}, "holds `maybe`"),
        ({"presence": [0, 1, 1]}, "(time_s, answer) pairs"),
        ({"occupancy": {"drivr": True}}, "did you mean `driver`"),
        ({"activity": 1}, "choose from"),
    ],
)
def test_an_unusable_decision_fails_with_its_cure(files, result, message):
    record = files.judge(
        chain=files.function(result), replay={"radar": files.radar()}, limits=QUIET
    )
    assert record.verdict == "fail" and message in record.reasons[0]


@pytest.mark.parametrize(
    ("chain", "metric"),
    [
        ("firmware", "heart_rate.mae_bpm"),
        ("out.csv", "breath_hold.false_count"),
        ("out.csv", "breathing_rate.mae_bpm"),
        ("out.csv", "child_presence.alarm"),
        ("out.csv", "driver.heart_rate.mae_bpm"),
        ("default", "heart_rate.delay_s"),
    ],
)
def test_an_output_that_cannot_be_given_is_refused(files, chain, metric):
    files.table("out.csv", TIME_S, heart_rate_bpm=72)
    reference = files.reference(TIME_S, heart_rate_bpm=72, breathing_rate_bpm=15)
    replay = {"radar": files.radar(), "references": reference}
    with pytest.raises(InputError, match="cannot give"):
        files.judge(chain=chain, replay=replay, limits={metric: {"max": 1}})


def test_a_file_written_before_a_live_run_is_refused(files):
    plan = files.plan({"chain": files.table("out.csv", TIME_S, heart_rate_bpm=72), "limits": MAE})
    with pytest.raises(InputError, match="written before this run"):
        run_plan(plan, results=files.folder / "results")


def test_reports_that_were_not_judged_are_named_with_their_error_in_every_output(files, rig):
    replay = {
        "reports": files.table("out.csv", TIME_S, heart_rate_bpm=130),
        "references": files.reference(TIME_S, heart_rate_bpm=72),
    }
    alone = files.judge(replay=replay, limits=MAE)
    assert (alone.verdict, alone.under_test, alone.warnings) == ("fail", "device", ())

    plan = files.plan({"replay": replay | {"radar": files.radar()}, "limits": MAE})
    record, folder = run_plan(plan, results=files.folder / "results")
    (scenario,) = record.scenarios
    assert (scenario.verdict, scenario.under_test) == ("pass", "builtin_chain")
    assert "were not judged and were 58 bpm off" in scenario.warnings[0]
    rig("keygen", files.folder / "key")
    rig("certify", folder, "--key", files.folder / "key")
    for name in ("report.html", "junit.xml", "certificate.html"):
        text = (folder / name).read_text(encoding="utf-8")
        assert "built-in chain “default”" in text
        assert name == "junit.xml" or "constant heart rate of 72" in text


def test_detection_counts_from_the_lock_and_an_earlier_alarm_is_none():
    driver_then_child = reports("child_present", (TIME_S < 20) | (TIME_S >= 27))
    assert value(judged(driver_then_child, events=LOCK), "child_presence.detection_s") == 7
    before = judged(reports("child_present", TIME_S < 20), events=LOCK, limits=IN_TIME)
    assert before.verdict == "fail" and "counts only from 20" in before.warnings[0]


@pytest.mark.parametrize(
    ("kind", "limits"), [("child_present", QUIET), ("presence", {"presence.detected": {"max": 0}})]
)
def test_a_slow_cycle_is_no_silence_but_stopping_and_not_available_earn_nothing(kind, limits):
    slow_s = np.arange(4.9, 60, 5)
    assert judged(reports(kind, 0, slow_s), limits=limits).verdict == "pass"
    for stream in (
        reports(kind, 0, slow_s, cycle_s=0.5),
        reports(kind, 0, TIME_S[:30]),
        reports(kind, 0, np.array([0.0, 59.0])),
        reports(kind, np.where(TIME_S < 30, np.nan, 0)),
        reports(kind, np.nan),
        reports(kind, 0, TIME_S[:0]),
    ):
        assert judged(stream, limits=limits).verdict == "fail"


def test_a_table_of_rates_that_ends_early_does_not_show_an_empty_cabin(files):
    chain = files.table("out.csv", TIME_S[:20], heart_rate_bpm=0)
    record = files.judge(
        chain=chain, replay={"radar": files.radar()}, limits={"presence.detected": {"max": 0}}
    )
    assert record.verdict == "fail" and "presence.coverage_pct" in record.reasons[0]


@pytest.mark.parametrize(
    ("occupied", "seat_class", "verdict"),
    [(1, 1, "pass"), (1, 2, "fail"), (0, 1, "fail"), (1, np.nan, "fail")],
)
def test_a_seats_occupancy_and_class_must_both_be_right(occupied, seat_class, verdict):
    streams = (
        reports("occupancy", occupied, seat="rear_left"),
        reports("seat_class", seat_class, seat="rear_left"),
    )
    limits = {"occupancy.accuracy_pct": {"min": 95}}
    infant = {"kind": "infant", "seat": "rear_left"}
    assert judged(*streams, occupants=[infant], limits=limits).verdict == verdict
    assert judged(*streams, occupants=[{"seat": "driver"}], limits=limits).verdict == "invalid"
