"""Rate estimators and fusion, on signals whose rate is known."""

import numpy as np
import pytest

from dsp.published.base import Motion
from dsp.published.rates.fusion import Median, OutlierRemoval
from dsp.published.rates.hilbert_huang import HilbertHuang, emd
from dsp.published.rates.peaks import AdaptivePeaks, PeakCount, Valleys
from dsp.published.rates.sounds import FirstSound
from dsp.published.rates.spectral import Fft, Rife
from dsp.signals import Span

TIMES_S = np.arange(1200) / 20
WINDOW = [Span(20, 40)]


def tone(hz):
    return np.sin(2 * np.pi * hz * TIMES_S)


def rates(step, values, rate_hz=20.0, windows=WINDOW, **keys):
    return step(Motion(values[:, None], rate_hz, **keys), windows)


@pytest.mark.parametrize("bpm", [61.0, 70.4, 73.7])
def test_rates_between_the_lines_of_the_spectrum(bpm):
    values = tone(bpm / 60)
    assert rates(Fft(0.8, 3, padding=1), values).bpm.item() == pytest.approx(3 * round(bpm / 3))
    assert rates(Fft(0.8, 3, padding=16), values).bpm.item() == pytest.approx(bpm, abs=3 / 32)
    for step in (Rife(0.8, 3), HilbertHuang(0.8, 3), AdaptivePeaks()):
        assert rates(step, values).bpm.item() == pytest.approx(bpm, abs=0.05)


def test_a_stronger_tone_outside_the_band_is_ignored():
    values = 5 * tone(0.25) + tone(1.5)
    for step in (Fft(0.8, 3), Rife(0.8, 3), HilbertHuang(0.8, 3)):
        assert rates(step, values).bpm.item() == pytest.approx(90, abs=0.5)


def test_a_weak_line_is_a_breath_hold():
    step = Fft(0.1, 0.7, hold_below_mm=0.15)
    assert rates(step, 0.16 * tone(0.25), mm_per_unit=1.0).holds == ()
    held = rates(step, 0.14 * tone(0.25), mm_per_unit=1.0)
    assert held.holds == tuple(WINDOW) and np.isnan(held.bpm).all()


def test_peak_counting_gives_whole_peaks_per_window():
    assert rates(PeakCount(), tone(0.27)).bpm.item() == 15  # peaks at 23.1, ... 38.0 s: five


def test_adaptive_peaks_follow_a_hundredfold_fade():
    found = rates(AdaptivePeaks(), tone(1) * 100 ** (-TIMES_S / 60))
    assert found.events_s == pytest.approx(0.25 + np.arange(60), abs=0.005)


def test_valleys_are_one_to_a_beat_despite_a_notch():
    values = -np.cos(2 * np.pi * TIMES_S) - 0.6 * np.cos(6 * np.pi * TIMES_S)
    found = rates(Valleys(0.8, 3.4), values)
    assert found.events_s == pytest.approx(np.arange(1, 60), abs=1e-3)


def test_emd_splits_two_tones_and_loses_nothing():
    values = tone(1.5) + 2 * tone(0.2)
    modes = emd(values)
    assert modes.sum(axis=0) == pytest.approx(values)
    assert modes[0, 200:1000] == pytest.approx(tone(1.5)[200:1000], abs=0.03)
    assert np.corrcoef(modes[1, 200:1000], tone(0.2)[200:1000])[0, 1] > 0.99


@pytest.mark.parametrize("second", [0.5, 1.1])
def test_the_first_sound_is_found_even_where_the_second_is_louder(second):
    rng = np.random.default_rng(0)
    times_s = np.arange(12_000) / 400
    firsts_s = 0.4 + np.cumsum(np.r_[0, rng.normal(0.9, 0.02, 32)])
    values = rng.normal(0, 0.03, len(times_s))
    for delay_s, size, hz in ((0, 1, 35), (0.32, second, 55)):
        since_s = times_s - firsts_s[:, None] - delay_s
        values += size * (
            np.exp(-0.5 * (since_s / 0.02) ** 2) * np.cos(2 * np.pi * hz * since_s)
        ).sum(0)
    found = rates(FirstSound(), values, 400.0, [Span(0, 30)])
    assert found.events_s == pytest.approx(firsts_s, abs=0.005)


def test_noise_has_no_heart_sounds():
    noise = np.random.default_rng(0).normal(size=12_000)
    assert len(rates(FirstSound(), noise, 400.0, [Span(0, 30)]).events_s) == 0


def test_fusion():
    given = np.array([14.0, 15.0, 17.0, 30.0])  # mean 19, standard deviation 6.4
    assert OutlierRemoval()(given) == pytest.approx(46 / 3)
    assert Median()(given) == 16
