"""Filters and cleaning steps, against closed forms and independent libraries."""

import numpy as np
import pytest
from scipy import signal

from dsp.estimates import RateWindow
from dsp.published.base import Motion, UnsuitableInput
from dsp.published.motion import cleaning, filters
from dsp.published.motion.harmonics import VmdHarmonics, is_breathing, select_harmonics
from dsp.published.motion.road import RoadGating, burg, forecast
from dsp.published.motion.vmd import vmd
from dsp.published.rates.peaks import Valleys
from dsp.signals import Span, Waveform

TIMES_S = np.arange(1200) / 20
MIDDLE = slice(300, 900)


def tone(hz, times_s=TIMES_S):
    return np.sin(2 * np.pi * hz * times_s)


def through(step, values, rate_hz=20.0, **keys):
    return step(Motion(np.array(values, float)[:, None], rate_hz, **keys)).values[:, 0]


@pytest.mark.parametrize("hz", [0.5, 0.8, 1.3, 2.0, 3.0])
def test_butterworth_has_the_squared_textbook_gain_and_no_delay(hz):
    low, high, at = np.tan(np.pi * np.array([0.8, 2.0, hz]) / 20)
    gain = 1 / (1 + ((at**2 - low * high) / (at * (high - low))) ** 8)
    found = through(filters.Butterworth(0.8, 2.0, 4), tone(hz))
    assert found[MIDDLE] == pytest.approx(gain * tone(hz)[MIDDLE], abs=1e-4)


@pytest.mark.parametrize(("hz", "gain"), [(0.25, 0), (0.6, 0.5), (1.5, 1), (3.5, 0.5), (5, 0)])
def test_a_windowed_sinc_halves_the_amplitude_at_its_edges(hz, gain):
    found = through(filters.Hamming(0.6, 3.5), tone(hz))
    assert found[MIDDLE] == pytest.approx(gain * tone(hz)[MIDDLE], abs=0.01)


def test_a_band_above_the_frame_rate_is_refused():
    with pytest.raises(UnsuitableInput, match=r"needs at least 42\.7 frames/s"):
        through(filters.Butterworth(16, 80), tone(1))


def test_moving_mean_shrinks_at_the_ends_and_leans_back_when_even():
    values = [4, 8, 6, -1, -2]
    assert through(filters.MovingMean(3), values, 1.0) == pytest.approx([6, 6, 13 / 3, 1, -1.5])
    assert through(filters.MovingMean(2), values, 1.0) == pytest.approx([4, 6, 7, 2.5, -1.5])


def test_haar_levels_are_block_means_and_their_remainders():
    values = np.random.default_rng(0).normal(size=64)
    means = np.repeat(values.reshape(-1, 8).mean(axis=1), 8)
    assert through(filters.Wavelet("haar", 3), values) == pytest.approx(means)
    assert through(filters.Wavelet("haar", 3, (1, 2, 3), False), values) == pytest.approx(
        values - means
    )


def test_resampling_keeps_a_slow_tone_and_lets_nothing_fold_down():
    fast_s = np.arange(6000) / 100
    found = through(filters.Resample(20), tone(1, fast_s) + tone(19, fast_s), 100.0)
    assert found[MIDDLE] == pytest.approx(tone(1)[MIDDLE], abs=1e-3)


def test_differences_sums_and_averages():
    assert through(cleaning.Difference(), [1, 4, 9, 16]).tolist() == [0, 3, 5, 7]
    assert through(cleaning.CumulativeSum(), [1, 3, 5, 7]).tolist() == [1, 4, 9, 16]
    assert cleaning.AverageBins()(Motion(np.array([[1.0, 3.0]]), 20)).values.item() == 2


def test_impulse_removal_takes_only_the_impulse():
    spiked = tone(0.25)
    spiked[420] += 30  # on a crest, where the neighbours' median is the true value
    found = through(cleaning.ImpulseRemoval(), spiked)
    assert found == pytest.approx(tone(0.25), abs=0.01)
    assert np.flatnonzero(found != spiked).tolist() == [420]


def test_movement_compensation_follows_waterloos_threshold_in_both_directions():
    steps_mm = [0, 0.47, 0.49, -0.47, -0.49, 0.1]  # the published limit is 0.48 mm a sample
    found = through(cleaning.MovementCompensation(), np.cumsum(steps_mm) / 2, mm_per_unit=2.0)
    assert 2 * found == pytest.approx([0, 0.47, 0.47, 0, 0, 0.1])


def test_vmd_separates_the_three_tones_of_its_papers_example():
    times = np.arange(1, 1001) / 1000
    parts = np.array(
        [a * np.cos(2 * np.pi * f * times) for f, a in ((2, 1), (24, 1 / 4), (288, 1 / 16))]
    )
    modes, centres = vmd(parts.sum(axis=0), 3)
    assert 1000 * centres == pytest.approx([2, 24, 288], abs=0.1)
    assert modes[:, 100:900] == pytest.approx(parts[:, 100:900], abs=0.01)


def test_vmd_agrees_with_vmdpy():
    vmdpy = pytest.importorskip("vmdpy")
    values = tone(0.3) + 0.5 * tone(3.1) + 0.3 * tone(7)
    values += np.random.default_rng(0).normal(0, 0.1, len(values))
    theirs, _, their_centres = vmdpy.VMD(values, 2000, 0, 3, 0, 1, 1e-9)
    ours, centres = vmd(values, 3)
    assert centres == pytest.approx(their_centres[-1], abs=1e-4)
    assert ours == pytest.approx(theirs, abs=0.005)


def test_only_the_low_multiples_of_the_breathing_rate_are_taken_for_breathing():
    rates_hz = np.array([0.61, 0.9, 1.0, 1.2, 1.5])
    assert rates_hz[is_breathing(rates_hz, 0.3, 0.025, 3)].tolist() == [0.61, 0.9]


def test_a_fundamental_with_harmonics_wins_over_a_stronger_mode_without():
    rates_hz = np.array([1.0, 1.15, 1.6, 2.3, 3.45])
    heart_hz, orders = select_harmonics(rates_hz, np.array([9, 3, 1, 5, 1]), (0.8, 3.3))
    assert (heart_hz, orders.tolist()) == (1.15, [0, 1, 0, 2, 3])
    assert select_harmonics(rates_hz, np.ones(5), (0.5, 0.9)) is None


def decomposed(*tracks, breathing_bpm=15.0):
    breathing = (RateWindow(0, 60, breathing_bpm),)
    motion = Motion(np.column_stack(tracks), 20.0, breathing_rate=breathing)
    return VmdHarmonics(modes=4, high_hz=3)(motion)


def test_the_heart_waveform_is_rebuilt_beside_a_stronger_breathing_harmonic():
    heart = tone(1.4) + 0.5 * tone(2.8)
    found = decomposed(heart + 2 * tone(1.0), breathing_bpm=20.0)
    assert np.std((found.values[:, 0] - heart)[MIDDLE]) < 0.1 * np.std(heart)
    assert not found.untimed


def test_a_heart_on_a_multiple_of_breathing_with_a_stronger_harmonic_is_not_doubled():
    found = decomposed(tone(1.25) + 1.3 * tone(2.5))
    assert Valleys(0.8, 3.4)(found, [Span(20, 30)]).bpm[0, 0] == pytest.approx(75, abs=0.5)


def test_a_range_bin_with_an_outlying_rate_is_left_out():
    heart = tone(1.4) + 0.5 * tone(2.8)
    found = decomposed(heart, heart, heart, 9 * tone(1.05) + 5 * tone(2.1))
    assert np.std((found.values[:, 0] - heart)[MIDDLE]) < 0.1 * np.std(heart)


def test_one_harmonic_gives_a_rate_but_no_waveform_to_time_beats_on():
    found = decomposed(tone(1.3) + 0.3 * tone(1.9) + 0.3 * tone(2.3) + 0.3 * tone(2.95))
    assert [rate.bpm for rate in found.fundamental] == pytest.approx([78] * 5, abs=1.5)
    assert found.untimed == (Span(0, 60),)


def test_burg_recovers_a_known_autoregression():
    polynomial = [1, -1.5, 0.8]
    values = signal.lfilter([1], polynomial, np.random.default_rng(0).normal(size=20_000))
    assert burg(values, 2) == pytest.approx(polynomial, abs=0.01)


def test_the_forecast_continues_tones_on_a_slope():
    values = tone(0.25) + 0.2 * tone(1.2) + 0.1 * TIMES_S
    assert forecast(values[:400], 30, 40) == pytest.approx(values[400:430], abs=0.02)


@pytest.mark.parametrize(("jolt_m_s2", "gated"), [(11.9, False), (12.1, True)])
def test_road_gating_fills_a_jolt_above_the_published_12_m_s2(jolt_m_s2, gated):
    chest = tone(0.25) + 0.1 * tone(1.2)
    shaken = chest + 5 * tone(4) * (abs(TIMES_S - 30.4) < 0.4) + 2 * np.pi * (TIMES_S > 30.3)
    imu = np.tile([0, 0, 9.81], (12_000, 1))
    imu[6000:6010, 2] = jolt_m_s2
    found = RoadGating()(Motion(shaken[:, None], 20.0, imu=Waveform(imu, 200.0)))
    assert found.values[:, 0] == pytest.approx(chest if gated else shaken, abs=0.02)
    spoilt = [edge for span in found.invalid for edge in (span.start_s, span.end_s)]
    assert spoilt == pytest.approx([29.8, 31.05] if gated else [])
