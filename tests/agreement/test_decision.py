import pytest
from pydantic import ValidationError

from benchmarks.accuracy_intervals import false_pass_pct
from benchmarks.simulated_errors import Device
from rig.plan.decision import Decision, Limit, decide

SIMPLE, GUARDED = Decision(), Decision(rule="guard_band")


@pytest.mark.parametrize(
    ("value", "interval", "limit", "decision", "verdict"),
    [
        (2, (1, 2.9), Limit(max=3), GUARDED, "pass"),
        (2, (1, 3.1), Limit(max=3), GUARDED, "fail"),
        (2, (1, 3.1), Limit(max=3), SIMPLE, "pass"),
        (3, None, Limit(max=3), SIMPLE, "pass"),
        (3.01, (2, 4), Limit(max=3), SIMPLE, "fail"),
        (85, (79, 90), Limit(min=80), GUARDED, "fail"),
        (2, (1, 2.6), Limit(max=3), Decision(rule="guard_band", guard_factor=2), "fail"),
        (2.8, None, Limit(max=3, guard_band=0.5), SIMPLE, "fail"),
        (2, None, Limit(max=3), GUARDED, "invalid"),
        (float("nan"), None, Limit(max=3), SIMPLE, "invalid"),
    ],
)
def test_rules(value, interval, limit, decision, verdict):
    outcome = decide(value, interval, limit, decision)
    assert outcome.verdict == verdict


@pytest.mark.parametrize("keys", [{}, {"min": 2, "max": 1}, {"max": 1, "guard_band": -1}])
def test_a_limit_must_bound_something(keys):
    with pytest.raises(ValidationError):
        Limit(**keys)


def test_a_guard_band_stops_a_device_just_over_its_limit():
    device = Device(300)
    assert false_pass_pct(device, "guard_band", 500) < 5
    assert false_pass_pct(device, "simple", 100) > 30
