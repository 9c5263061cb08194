import pytest
from pydantic import ValidationError

from benchmarks import soak_faults
from rig.bench.emulation import Fault
from rig.bench.model import Bench, load_bench
from rig.results.record import ScenarioRecord, StreamQuality
from rig.twin.faults import FaultSchedule


def test_a_fault_strikes_only_its_scenario_attempt_and_time():
    fault = Fault(kind="stalled", device="d", scenarios=["a"], attempts=[2], at_s=5, duration_s=2)
    schedule = FaultSchedule((fault,))

    def active_at(scenario, attempt):
        schedule.begin(scenario, attempt, 90)
        schedule.zero_s = 100
        return [t for t in range(90, 120) if schedule.update(t) is not None and schedule.active]

    assert (active_at("a", 1), active_at("b", 2)) == ([], [])
    assert active_at("a", 2) == [105, 106, 107]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"kind": "loose_lead", "device": "imu"}, "do nothing to `imu`; name one of: reference"),
        ({"kind": "late_reply", "device": "radar"}, "name one of: generator_a, generator_b"),
        ({"kind": "reboot", "device": "rader"}, "did you mean `radar`"),
        ({"kind": "reboot"}, "needs `device`"),
        ({"kind": "full_disk", "device": "imu"}, "strikes the host"),
    ],
)
def test_a_fault_that_would_do_nothing_is_refused(fault, message):
    with pytest.raises(ValidationError, match=message):
        Bench.model_validate(
            load_bench().model_dump(by_alias=True) | {"emulate": {"faults": [fault]}}
        )


def test_a_short_campaign_of_random_faults(tmp_path):
    outcomes = list(soak_faults.run_batch(tmp_path, *soak_faults.BENCHES[0], runs=6, seed=36))
    assert [(record.id, wrong) for record, _, wrong in outcomes if wrong] == []
    assert {record.verdict for record, _, _ in outcomes} == {"pass", "fail", "invalid"}
    assert any(record.attempts and record.verdict == "pass" for record, _, _ in outcomes)


def test_the_campaign_would_see_a_false_pass_and_an_uncounted_loss():
    stream = StreamQuality(device="imu", samples=100, lost=0, method="marker")
    events = [
        {"event": "fault", "device": "radar", "kind": "frozen"},
        {"event": "lost", "device": "imu", "head": "faff"},
    ]
    record = ScenarioRecord(id="s", verdict="pass", streams=(stream,))
    assert list(soak_faults.wrongs(record, events, load_bench())) == [
        "false pass",
        "miscounted loss: imu 0 for 1 packets",
    ]
