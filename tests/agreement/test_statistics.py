import numpy as np
import pytest

from benchmarks.simulated_errors import Device, coverage_pct
from dsp.agreement import STATISTICS, Pairs
from dsp.agreement.bland_altman import bland_altman


def pairs(errors, reference=60.0, step_s=5.0):
    start_s = step_s * np.arange(len(errors))
    truth = np.broadcast_to(np.asarray(reference, float), len(errors))
    return Pairs(start_s, start_s + 10, truth + np.array(errors, float), truth)


def width(name, windows, *uncertainties):
    low, high = STATISTICS[name].interval(windows, *uncertainties)
    return high - low


def test_the_worked_repeated_measures_example():
    differences = np.array([1, 2, 3, 4, 6, -1, 0, 1, 0.0])
    fit = bland_altman(differences, np.repeat([0, 1, 2], [3, 2, 4]))
    assert (fit.bias, fit.within_variance, fit.sd) == pytest.approx((1.7778, 1, 2.5420), abs=5e-5)
    assert (fit.lower, fit.upper) == pytest.approx((-3.204, 6.760), abs=1e-3)
    assert bland_altman(differences).sd == pytest.approx(2.2236, abs=5e-5)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("bias_bpm", 1.5),
        ("mae_bpm", 3),
        ("rmse_bpm", 13.5**0.5),
        ("mape_pct", 5),
        ("max_error_bpm", 6),
        ("p95_error_bpm", 5.55),
        ("accuracy_pct", 95),
        ("within_3_bpm_pct", 75),
        ("within_ec13_pct", 100),
        ("coverage_pct", 80),
    ],
)
def test_values_worked_by_hand(name, value):
    windows = pairs([0, 3, -3, 6, np.nan, 0], [60, 60, 60, 60, 60, np.nan])
    assert STATISTICS[name].value(windows) == pytest.approx(value)


@pytest.mark.parametrize(
    "device",
    [Device(600, noise_bpm=1.5, wander_bpm=1.5), Device(60, subjects=10, between_bpm=1)],
    ids=["wander", "people"],
)
def test_intervals_hold_the_truth_about_95_times_in_100(device):
    found = coverage_pct(device, ["bias_bpm", "mae_bpm", "loa_upper_bpm"], runs=300)
    assert all(91 <= share <= 99 for share in found.values()), found


def test_more_overlap_is_no_more_evidence():
    errors = np.random.default_rng(0).normal(size=24)
    dense = pairs(np.repeat(errors, 5), step_s=1)
    assert width("bias_bpm", dense) == pytest.approx(width("bias_bpm", pairs(errors)), rel=0.1)


def test_a_reference_offset_and_a_clock_shift_widen_the_interval():
    rising = pairs(np.zeros(20), 60 + 5.0 * np.arange(20))  # by 1 bpm each second
    assert width("bias_bpm", rising) == 0
    assert width("bias_bpm", rising, 0.3, 0.4) == pytest.approx(2 * 0.5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", STATISTICS)
def test_an_interval_is_finite_and_holds_its_value(name):
    random, statistic = np.random.default_rng(3), STATISTICS[name]
    for errors in ([0, 0], [2] * 9, [0, 40], [0] * 30 + [1e-300], random.standard_cauchy(50)):
        low, high = statistic.interval(pairs(errors))
        assert np.isfinite([low, high]).all()
        assert low <= statistic.value(pairs(errors)) <= high
    assert statistic.interval(pairs([1])) is None
