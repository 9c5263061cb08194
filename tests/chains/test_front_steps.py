"""Clutter filters, bin choices, DC correction and demodulation, against closed forms."""

import numpy as np
import pytest
from scipy import optimize

from dsp.published.base import Profiles, UnsuitableInput
from dsp.published.front import bins, dc, demodulation, profiles

TIMES_S = np.arange(2000) / 100
PHASE = 6 * np.sin(2 * np.pi * 0.25 * TIMES_S)  # nearly two turns, so it must be unwrapped
ECHO = 3 * np.exp(1j * PHASE)[:, None]


def strongest_in(*bin_counts, width=8):
    """Profiles whose strongest moving echo is in each given bin for that many frames."""
    where = np.concatenate([np.full(count, index) for index, count in bin_counts])
    values = np.zeros((len(where), width), complex)
    values[np.arange(len(where)), where] = (-1.0) ** np.arange(len(where))
    return Profiles(values + 50 * np.eye(width)[0], 20.0)  # the cabin's still echo is in bin 0


def test_arctangent_and_edacm_recover_the_phase():
    assert demodulation.Arctangent()(ECHO)[:, 0] == pytest.approx(PHASE)
    # EDACM sums the sine of each step, so it falls short by a sixth of the step cubed.
    exact = np.r_[0, np.cumsum(np.sin(np.diff(PHASE)))]
    assert demodulation.Edacm()(ECHO)[:, 0] == pytest.approx(exact, abs=1e-9)
    assert exact == pytest.approx(PHASE, abs=0.01)


def test_dacm_is_the_derivative_of_the_phase():
    per_frame = 6 * 2 * np.pi * 0.25 * np.cos(2 * np.pi * 0.25 * TIMES_S) / 100
    assert demodulation.Dacm()(ECHO)[:, 0] == pytest.approx(per_frame, abs=5e-4)


@pytest.mark.parametrize("bearing", [0, 1, 2.5, -2])
def test_linear_demodulation_is_radius_times_angle_on_a_short_arc(bearing):
    small = PHASE / 100
    found = demodulation.Linear()(3 * np.exp(1j * (bearing + small))[:, None])
    assert found[:, 0] == pytest.approx(3 * small, abs=2e-4)


def test_intensity_and_real_part():
    power = profiles.Intensity()(Profiles(np.array([[3 + 4j]]), 17.0)).values
    assert demodulation.RealPart()(power).item() == 25


@pytest.mark.parametrize("step", [dc.Nlls(), dc.GradientDescent()])
def test_dc_correction_finds_the_centre_of_an_arc(step):
    arc = 2 * np.exp(1j * PHASE / 8)[:, None]
    assert step(arc + (40 - 25j)) == pytest.approx(arc, abs=1e-6)


def test_dc_corrections_agree_with_scipy_on_a_noisy_arc():
    noise = np.random.default_rng(0).normal(0, 0.04, (2000, 2)) @ [1, 1j]
    points = np.exp(1j * PHASE / 6) + noise + (5 + 2j)
    for step, power in ((dc.Nlls(), 2), (dc.GradientDescent(), 1)):
        x, y, _ = optimize.least_squares(
            lambda p, k=power: abs(points - p[0] - 1j * p[1]) ** k - p[2] ** k, [5, 2, 1]
        ).x
        assert (points - step(points[:, None])[:, 0])[0] == pytest.approx(x + 1j * y, abs=1e-3)


def test_clutter_filters_have_their_step_responses():
    step = Profiles(np.r_[0, np.ones(9)][:, None].astype(complex), 17.0)
    n = np.arange(9)
    assert profiles.AverageMti()(step).values[:, 0] == pytest.approx(np.r_[-0.9, [0.1] * 9])
    assert profiles.AdaptiveMti(0.05)(step).values[1:, 0] == pytest.approx(0.95 ** (n + 1))
    assert profiles.ExponentialMti(0.3)(step).values[1:, 0] == pytest.approx(0.7**n)


def test_a_running_filter_keeps_its_time_constant_at_any_frame_rate():
    step = Profiles(np.r_[0, np.ones(40)][:, None].astype(complex), 34.0)
    assert profiles.AdaptiveMti(0.05)(step).values[34, 0] == pytest.approx(0.95**17)


def test_range_gate_and_threshold():
    ranges_m = np.array([1.0, 1.5, 2.0])
    threshold = profiles.RangeThreshold((1, 2), (4.0, 1.0))  # 2 at 1.5 m, on a logarithmic line
    for level, present in ((1.9, False), (2.1, True)):
        assert threshold(Profiles(np.array([[3.9, level, 0.9]]), 17.0, ranges_m)) is present
    three = Profiles(np.array([[1, 2, 3j]]), 17.0, ranges_m)
    assert profiles.RangeGate(1.2, 2)(three).values.tolist() == [[2, 3j]]
    with pytest.raises(UnsuitableInput, match="no range bin"):
        profiles.RangeGate(3, 4)(three)


def test_voting_keeps_a_neighbour_only_if_it_wins_often():
    assert bins.Vote()(strongest_in((4, 70), (5, 30))).values.shape[1] == 2
    alone = bins.Vote()(strongest_in((4, 60), (5, 10), (7, 30)))
    assert (alone.centre_bin, alone.values.shape[1]) == (4, 1)
    assert bins.Vote(moving=False)(strongest_in((4, 60))).centre_bin == 0


def test_multi_bin_drops_outliers_before_it_averages():
    given = strongest_in((3, 80), (15, 20), width=16)  # the plain mean is bin 5.4
    tracks = bins.MultiBin()(given)
    assert tracks.centre_bin == 3
    assert np.array_equal(tracks.values, given.values[:, 2:6])


def test_delft_bin_choices():
    given = Profiles(np.array([[1, 3, 0], [1, 3, 0], [1, 3, 5]], complex), 17.0)
    assert bins.MostPower()(given).centre_bin == 1  # 27 against 25
    assert bins.HighestPeak()(given).centre_bin == 2
    assert bins.SumAll()(given).values[:, 0].tolist() == [4, 4, 9]
    assert bins.SumStrong(0.25)(given).values[:, 0].tolist() == [3, 3, 8]
    assert bins.Centroid()(given).values[:, 0] == pytest.approx([3 / 4, 3 / 4, 13 / 9])
