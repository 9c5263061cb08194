"""The one-spring model, on the ride that its paper simulates and on the twin."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.accuracy_mass import on_the_seat, weigh
from benchmarks.iee_ride import ride
from dsp.chains import RECIPES
from dsp.estimates import Windowing
from dsp.published.motion.filters import Resample
from dsp.published.motion.seat import OneSpring
from dsp.published.pipeline import chest_motion, run_recipe
from dsp.references.rates import event_rates
from dsp.signals import Recording, Stream, Waveform
from rig.measure.evidence import Evidence
from rig.plan.scenario import Scenario
from rig.run.rejudge import judge_evidence


@pytest.fixture(scope="module")
def adult():
    return ride(70)


def test_at_resonance_the_bounce_is_mass_times_acceleration_over_damping():
    omega = np.sqrt(50_000 / 70)
    shaking = Waveform(np.sin(omega * np.arange(20_000) / 1000), 1000.0)
    steady = OneSpring().bounce_m(shaking, 70)[10_000:15_000]
    assert steady.max() == pytest.approx(70 / (265 * omega), rel=1e-3)


def test_the_papers_example_reads_5_percent_heavy_as_it_does_there(adult):
    fit = weigh(adult.radar, adult.imu(gain=1.05), constants=1.05).seat
    assert fit.mass_kg == pytest.approx(73.2, abs=0.5)


@pytest.mark.parametrize("mass_kg", [8, 30, 200])
def test_mass_within_10_percent_with_wrong_constants_and_a_poor_accelerometer(mass_kg):
    each = ride(mass_kg, seed=1)
    fit = weigh(each.radar, each.imu(scatter=0.05, resolution_m_s2=0.02), constants=0.95).seat
    assert fit.mass_kg == pytest.approx(mass_kg, rel=0.1)


def test_cancelling_leaves_the_breathing(adult):
    def left_mm(imu):
        motion = weigh(adult.radar, imu)
        return np.std((motion.values[:, 0] * motion.mm_per_unit - 1000 * adult.breathing_m)[2000:])

    assert left_mm(adult.imu()) < 0.1 * left_mm(None)


def test_a_bounce_too_fast_to_unwrap_is_cancelled_on_the_iq():
    rough = ride(70, roughness=6)
    slow = replace(rough.radar, iq=rough.radar.iq[::10], frame_rate_hz=100.0)
    assert np.abs(np.diff(np.unwrap(np.angle(rough.radar.iq[:, 0, 0]))[::10])).max() > 1.5 * np.pi
    motion = weigh(slow, rough.imu())
    left_mm = motion.values[:, 0] * motion.mm_per_unit - 1000 * rough.breathing_m[::10]
    assert motion.seat.mass_kg == pytest.approx(70, rel=0.02)
    assert np.std(left_mm[300:]) < 0.2


def test_after_another_step_the_bounce_is_subtracted_from_the_motion(adult):
    recipe = replace(RECIPES["iee"], motion=(Resample(100), OneSpring()))
    motion, _ = chest_motion(recipe, adult.radar, adult.imu())
    assert motion.seat.mass_kg == pytest.approx(70, rel=0.02)


def test_a_baby_beside_a_shaking_headrest_is_weighed_and_its_breaths_are_counted():
    radar, imu, truth = on_the_seat(8, 1, "mirror", "driver")
    assert weigh(radar, imu).seat.mass_kg == pytest.approx(8, rel=0.1)
    found = run_recipe(RECIPES["iee"], radar, Windowing(), imu).breathing_rate
    true = event_rates(truth.breaths_s, [window.span for window in found])
    assert [w.bpm for w in found] == pytest.approx([w.bpm for w in true], abs=1)


def test_the_headrest_is_neither_chosen_nor_weighed():
    radar, imu, truth = on_the_seat(8, 3, "overhead", "driver")
    assert chest_motion(RECIPES["iee"], radar, imu)[1] == pytest.approx(truth.range_m, abs=0.1)
    headrest_only = replace(radar, iq=radar.iq[:, :14])
    assert weigh(headrest_only, imu).seat.mass_kg is None


def test_weak_or_unrelated_vibration_gives_no_mass(adult):
    still = ride(70, roughness=0.001)
    for radar, imu in (
        (still.radar, still.imu(resolution_m_s2=0.01)),
        (adult.radar, ride(70, 5).imu()),
    ):
        motion = weigh(radar, imu)
        assert motion.seat.mass_kg is None
        assert "too weak" in motion.warnings[0]


@pytest.mark.parametrize(
    ("chain", "mass_kg", "verdict"),
    [("iee", 70, "pass"), ("iee", 90, "fail"), ("delft", 70, "invalid")],
)
def test_a_plan_can_limit_the_error_in_mass(adult, chain, mass_kg, verdict):
    limits = {"occupant.mass_error_pct": {"max": 10}}
    scenario = Scenario(
        id="a", duration_s=10, chain=chain, occupant={"mass_kg": mass_kg}, limits=limits
    )
    streams = (Stream("radar", "radar", adult.radar), Stream("imu", "acceleration", adult.imu()))
    assert judge_evidence(Evidence(scenario, Recording("test", streams))).verdict == verdict
