"""The comparison of achieved and target motion, and the verdict that rests on it."""

import numpy as np
import pytest
from scipy import interpolate

from dsp.signals import Recording, Stream, Waveform
from dsp.vibration.motion import derivative
from rig.measure.evidence import Evidence
from rig.measure.metrics.bench.vibration import METRIC_GROUP
from rig.plan.scenario import Scenario
from rig.report.drawing.svg import to_svg
from rig.report.figures.replication import draw
from rig.table.profile import build_profile

SCENARIO = Scenario(id="road", duration_s=40, vibration="motorway")
TARGET = build_profile(SCENARIO.vibration, 40).displacement


def perfect_imu(lag_s=0.02, drift=0.0, rate_hz=200.0, target=TARGET):
    times_s = np.arange(-4, 44, 1 / rate_hz)
    curve = interpolate.make_interp_spline(target.times_s, derivative(target, 2).values, k=7)
    values = np.nan_to_num(curve((times_s - lag_s) * (1 - drift), extrapolate=False))
    return Waveform(values + np.array([0, 0, 9.81]), rate_hz, -4.0)


def judged(imu, scenario=SCENARIO, target=TARGET):
    streams = (Stream("imu", "acceleration", imu), Stream("table", "displacement", target))
    evidence = Evidence(scenario, Recording("test", streams))
    return METRIC_GROUP.measure(evidence, evidence.span)


@pytest.mark.parametrize("rate_hz", [100, 200, 400])
def test_lag_and_clock_drift_are_no_error(rate_hz):
    found = judged(perfect_imu(0.0372, 3e-4, rate_hz))
    assert found.values["vibration.error_pct"].value < 0.5
    assert found.values["vibration.lag_ms"].value == pytest.approx(37.2, abs=0.2)
    assert not found.invalid


def test_a_weak_table_is_invalid_by_its_shortfall():
    imu = perfect_imu()
    imu.values[:] *= 0.85
    found = judged(imu)
    assert found.values["vibration.error_pct"].value == pytest.approx(15, abs=0.1)
    assert "missed its target by 15.0 %" in found.invalid[0]


@pytest.mark.parametrize(
    "wiring",
    [np.zeros((3, 3)), -np.eye(3), np.eye(3)[[1, 0, 2]], np.diag([0, 1, 1])],
    ids=["switched off", "inverted", "x and y swapped", "x dead"],
)
def test_a_miswired_table_is_invalid(wiring):
    imu = perfect_imu()
    imu.values[:] = imu.values @ wiring
    assert judged(imu).invalid


def test_a_rattle_too_small_for_the_time_error_shows_in_the_spectrum():
    imu = perfect_imu()
    imu.values[:, 1] += 0.03 * np.sin(2 * np.pi * 30 * imu.times_s)
    (reason,) = judged(imu).invalid
    assert "spectrum is off by +" in reason and "Hz on y" in reason


def test_an_imu_that_missed_half_of_the_motion_proves_nothing():
    imu = perfect_imu()
    imu.values[len(imu) // 2 :] = np.nan
    found = judged(imu)
    assert "too little" in found.invalid[0]
    assert found.values["vibration.error_pct"].value is None


def test_a_table_that_shakes_when_it_should_rest_draws_a_warning():
    still = Scenario(id="still", duration_s=40)
    assert "no vibration was planned" in judged(perfect_imu(), still).warnings[0]
    quiet = np.random.default_rng(0).normal(0, 0.02, (8000, 3))
    assert not judged(Waveform(quiet, 200), still).warnings


def test_the_report_draws_a_trace_and_three_spectra():
    scenario = Scenario(
        id="sine", duration_s=40, vibration={"sine": {"frequency_hz": 4, "amplitude_m_s2": 1}}
    )
    target = build_profile(scenario.vibration, 40).displacement
    figures = list(draw(None, judged(perfect_imu(target=target), scenario, target).series))
    assert [figure.caption == "Not driven." for figure in figures] == [False, True, True, False]
    assert all("Achieved" in to_svg(figure) and "nan" not in to_svg(figure) for figure in figures)


def test_the_lag_of_a_slow_sine_is_not_biased_by_its_fades():
    sway = {"sine": {"frequency_hz": 1, "amplitude_m_s2": 1}}
    scenario = Scenario(id="sway", duration_s=8, vibration=sway)
    target = build_profile(scenario.vibration, 8).displacement
    found = judged(perfect_imu(0.0372, target=target), scenario, target)
    assert found.values["vibration.lag_ms"].value == pytest.approx(37.2, abs=0.2)
    assert found.values["vibration.error_pct"].value < 0.2
