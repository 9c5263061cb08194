import numpy as np
import pytest

from benchmarks.table_standards import BURSTS, WEIGHTINGS, burst_errors_pct, weighting_errors_pct
from dsp.signals import Waveform
from dsp.vibration.dose import Dose, measure_dose


def shaking(duration_s, seed=0):
    return np.random.default_rng(seed).normal(size=(round(200 * duration_s), 3))


@pytest.mark.parametrize("frequency_hz", WEIGHTINGS)
def test_weightings_match_the_table_on_200_hz_data(frequency_hz):
    assert np.abs(weighting_errors_pct(frequency_hz)).max() < 2


@pytest.mark.parametrize("rate_hz", [200, 5000])
@pytest.mark.parametrize("cycles", BURSTS)
def test_bursts_give_the_known_answers(cycles, rate_hz):
    assert (np.abs(burst_errors_pct(cycles, rate_hz)) < [10, 12, 10, 12]).all()


def test_gravity_adds_no_dose():
    values = shaking(20)
    upright = measure_dose(Waveform(values + np.array([0, 0, 9.81]), 200))
    assert upright.vdv_m_s1_75 == pytest.approx(measure_dose(Waveform(values, 200)).vdv_m_s1_75)


def test_a_gap_does_not_dilute_the_rms():
    values = shaking(100)
    whole = measure_dose(Waveform(values.copy(), 200))
    values[5000:15000] = np.nan
    holed = measure_dose(Waveform(values, 200))
    assert holed.duration_s == 50
    assert holed.weighted_rms_m_s2 == pytest.approx(whole.weighted_rms_m_s2, rel=0.1)


def test_sixteen_equal_runs_double_the_vdv_and_quadruple_a8():
    one = measure_dose(Waveform(shaking(10), 200))
    day = sum([one] * 16, Dose.none())
    assert day.worst_vdv_m_s1_75 == pytest.approx(2 * one.worst_vdv_m_s1_75)
    assert day.worst_a8_m_s2 == pytest.approx(4 * one.worst_a8_m_s2)


def test_half_an_hour_at_2_m_s2_is_the_action_value_and_sideways_counts_more():
    vertical = Dose(1800, np.array([0, 0, 4 * 1800.0]), np.zeros(3))
    sideways = Dose(1800, np.array([0, 4 * 1800.0, 0]), np.zeros(3))
    assert (vertical.worst_a8_m_s2, sideways.worst_a8_m_s2) == pytest.approx((0.5, 0.7))


def test_a_long_recording_is_dosed_in_blocks_with_no_seam():
    tone = np.sin(2 * np.pi * 5 * np.arange(300_000) / 200)
    dose = measure_dose(Waveform(np.outer(tone, [0, 0, 1]), 200))
    assert dose.vdv_m_s1_75[2] == pytest.approx(1.039 * (3 / 8 * 1500) ** 0.25, rel=2e-3)
