from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from scipy.spatial.transform import Rotation

from benchmarks.default_chain_cases import during, on_the_twin, score
from dsp.default import estimate_vitals
from dsp.default.front.target import find_target
from dsp.default.front.vibration import cancel_vibration, shaking_at
from dsp.signals import RadarSignal, Span, Waveform


@pytest.fixture(scope="module")
def city():
    return on_the_twin(2, "city")


def assert_accurate(case, imu):
    result = score([(case, estimate_vitals(case.radar, imu=imu))])
    for rate in (result.heart, result.breathing):
        assert rate.accuracy_pct >= 97
        assert rate.coverage_pct >= 90
    assert result.interval_ms <= 20


@pytest.mark.parametrize("clutter", [0, 3 + 2j])
def test_an_unknown_path_from_three_axes_is_cancelled_in_phase_and_iq(clutter):
    rng, rate_hz = np.random.default_rng(0), 100.0
    band = signal.butter(4, (0.8, 20), "bandpass", fs=rate_hz, output="sos")
    shaking = signal.sosfilt(band, rng.standard_normal((6000, 3)), axis=0)
    modes = [signal.iirpeak(hz, 1.5, fs=rate_hz) for hz in (2.5, 4.5, 9)]
    shaken = sum(signal.lfilter(*mode, axis) for mode, axis in zip(modes, shaking.T, strict=True))
    own = 0.02 * np.sin(2 * np.pi * 1.2 * np.arange(6000) / rate_hz)
    iq = np.exp(1j * np.cumsum(own + shaken)) + clutter
    radar = RadarSignal(iq[:, None, None].astype(np.complex64), rate_hz)
    motion = cancel_vibration(find_target(radar), shaking_at(Waveform(shaking, rate_hz), radar))
    for steps in (motion.steps[1:, 0], np.diff(np.unwrap(np.angle(motion.echoes[:, 0])))):
        assert (steps - own[1:])[100:-100].std() < 0.03 * shaken.std()


def test_a_city_road(city):
    assert_accurate(city, city.imu)


def test_steering_on_the_motorway():
    case = on_the_twin(2, "motorway", **during("steer", 0, 60))
    assert_accurate(case, case.imu)


def test_an_imu_that_is_turned_late_and_slower(city):
    turned = Rotation.from_euler("xyz", (0.5, 2, -1)).apply(city.imu.values)
    assert_accurate(city, Waveform(turned[::2], city.imu.rate_hz / 2, start_s=0.05))


def test_an_imu_with_a_gap(city):
    values = city.imu.values.copy()
    values[4000:4100] = np.nan
    assert_accurate(city, replace(city.imu, values=values))


def test_an_imu_that_explains_nothing_changes_nothing(city):
    still = on_the_twin(2)
    alone = estimate_vitals(still.radar)
    lost = replace(city.imu, values=city.imu.values * np.nan)
    for imu in (still.imu, city.imu, lost):
        assert np.array_equal(estimate_vitals(still.radar, imu=imu).beats_s, alone.beats_s)


def test_an_imu_that_stops_early_draws_a_warning(city):
    (warning,) = estimate_vitals(city.radar, imu=city.imu.crop(Span(0, 3))).warnings
    assert "covers only 3 s" in warning
