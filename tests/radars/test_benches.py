"""One plan on every radar, changing only the bench."""

import hashlib

import pytest

from rig.api import run_plan

SCENARIO = {
    "id": "still",
    "duration_s": 25,
    "limits": {"heart_rate.mae_bpm": {"max": 3}, "breathing_rate.mae_bpm": {"max": 1}},
}


def run(write_yaml, folder, bench, **changes):
    plan = write_yaml("plan.yaml", {"name": "one", "scenarios": [SCENARIO | changes]})
    (scenario,) = run_plan(plan, benches=[bench], results=folder)[0].scenarios
    assert (scenario.verdict, scenario.reasons) == ("pass", ())
    return scenario


@pytest.mark.parametrize(
    "radar", ["awr6843aop", "awrl6844", "bgt60tr13c", "xethru", "vital-signs-lab"]
)
def test_the_same_plan_passes(write_yaml, tmp_path, radar):
    scenario = run(write_yaml, tmp_path, f"twin-{radar}")
    stream = next(stream for stream in scenario.streams if stream.device == "radar")
    assert (stream.method, stream.lost) == ("marker", 0)


def test_a_plan_s_firmware_is_flashed_and_recorded(write_yaml, tmp_path, image):
    path = image("03.06.02.00")
    radar = run(write_yaml, tmp_path, "twin-iwr6843isk", firmware=path).devices[0]
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    assert (radar.firmware, radar.firmware_sha256) == ("03.06.02.00", digest)


def test_a_firmware_s_own_rates_are_judged(write_yaml, tmp_path):
    limits = {"breathing_rate.mae_bpm": {"max": 1.5}, "breathing_rate.coverage_pct": {"min": 50}}
    bench = "twin-vital-signs-tracking"
    scenario = run(write_yaml, tmp_path, bench, chain="firmware", duration_s=35, limits=limits)
    assert any("first_reading" in each.name for each in scenario.observations)


def test_two_radars_record_at_once_and_take_turns(write_yaml, tmp_path):
    limits = SCENARIO["limits"] | {"radars.frame_gap_ms": {"min": 0}}
    scenario = run(write_yaml, tmp_path, "twin-dual", limits=limits, chain={"radar": "second"})
    gap_ms = next(m.value for m in scenario.measurements if m.name == "radars.frame_gap_ms")
    # The metric leaves out both alignment bounds, and those widen on a busy computer.
    radars = [stream for stream in scenario.streams if stream.device in ("radar", "second")]
    assert 15 < gap_ms + 1000 * sum(stream.uncertainty_s for stream in radars) < 24.5
