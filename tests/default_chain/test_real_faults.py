"""Faults that real recordings showed, each on the recording and on a signal built to have it."""

import numpy as np
import pytest

from benchmarks.default_chain_cases import bpm
from benchmarks.default_chain_sets import real_set
from dsp.default import estimate_vitals
from dsp.default.front.target import find_target
from dsp.default.presence import MIN_CONTRAST
from dsp.default.segment import find_body
from dsp.filters import high_pass, low_pass
from dsp.signals import RadarSignal


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]


def radar_of(iq, rate_hz):
    return RadarSignal(iq.reshape(len(iq), -1, 1).astype(np.complex64), rate_hz)


def cycles(times_s, per_minute, unevenness=0.0):
    return per_minute / 60 * times_s + unevenness * np.sin(0.37 * times_s)


def breaths(phase):
    return np.sin(np.pi * phase) ** 4


def pulses(phase, width=0.08):
    return np.exp(-(((phase % 1 - 0.5) / width) ** 2))


@pytest.fixture(scope="module")
def ti(real_data):
    return {case.name: case for case in real_set(real_data, "heart-ti-vsd")}


@pytest.mark.parametrize("name", ["p22-03", "p22-05"])
def test_a_real_strong_pulse_is_neither_breathing_nor_a_hold(ti, name):
    found = estimate_vitals(ti[name].radar)
    assert not found.breath_holds
    assert bpm(found.breathing_rate) == pytest.approx([14] * 5, abs=3)
    assert bpm(found.heart_rate) == pytest.approx([70] * 7, abs=4)


@pytest.mark.parametrize("width", [0.12, 0.25])
def test_shallow_breaths_are_found_under_a_strong_pulse(width):
    times_s = np.arange(800) / 20
    phase = 1.5 * breaths(cycles(times_s, 13, 0.1)) + pulses(cycles(times_s, 70, 0.2), width)
    found = estimate_vitals(radar_of(np.exp(-1j * phase) + 0.01 * noise(800), 20.0))
    assert not found.breath_holds
    assert bpm(found.breathing_rate) == pytest.approx([13] * 5, abs=1.5)


def test_a_real_slow_heart_under_deep_breaths_is_not_doubled(ti):
    assert bpm(estimate_vitals(ti["p16-01"].radar).heart_rate) == pytest.approx([48] * 7, abs=5)


def test_real_adults_are_present_at_five_frames_a_second(ti):
    assert [name for name, case in ti.items() if not find_body(case.thinned(4).radar, None)] == []


def test_a_chest_that_is_fast_for_the_frame_rate_is_present():
    times_s = np.arange(200) / 5
    iq = 0.01 * noise(200, 12)
    for depth_rad, centre in ((16, 5), (11, 6)):
        echo = np.exp(1j * depth_rad * np.sin(2 * np.pi * cycles(times_s, 15, 0.1)) / 2)
        iq += echo[:, None] * np.exp(-((np.arange(12) - centre) ** 2) / 3)
    assert estimate_vitals(radar_of(iq, 5.0)).presence


def test_real_paced_breathing_is_present_at_five_frames_a_second(real_data):
    for case in real_set(real_data, "breath-ofdm-paced"):
        is_present = find_body(case.thinned(2).radar, None) is not None
        assert is_present == np.isfinite(case.rate_bpm), case.name


@pytest.mark.parametrize(("per_minute", "is_present"), [(20, True), (55, False)])
def test_a_fading_echo_that_outruns_the_frames_needs_the_rhythm_of_breathing(
    per_minute, is_present
):
    swing = np.sin(2 * np.pi * cycles(np.arange(400) / 5, per_minute, 0.1))
    travels_rad = np.linspace(40, 110, 12) / per_minute
    patches = np.exp(1j * swing[:, None] * travels_rad) * np.exp(1j * np.arange(12) ** 2)
    echo = patches.mean(axis=1) + 0.15 * noise(400)
    radar = radar_of(echo, 5.0)
    assert find_target(radar).contrast < MIN_CONTRAST
    assert estimate_vitals(radar).presence == is_present


@pytest.mark.parametrize(("step", "at_least"), [(4, 41), (7, 40)])
def test_real_restless_people_are_present_at_nine_and_five_frames_a_second(
    real_data, step, at_least
):
    cases = real_set(real_data, "heart-fmcw")
    assert sum(find_body(case.thinned(step).radar, None) is not None for case in cases) >= at_least


def test_real_empty_rooms_stay_empty_as_one_bin_without_its_clutter(real_data):
    for case in real_set(real_data, "breath-ofdm-paced"):
        if np.isnan(case.rate_bpm):
            iq = case.radar.iq[:, case.radar.iq.var(axis=0).sum(axis=1).argmax(), 0]
            assert find_body(radar_of(iq - iq.mean(), 10.0), None) is None, case.name


def test_an_echo_that_outruns_the_frames_in_spells_is_present():
    is_fast = np.arange(300) % 37 < 24
    steps_rad = np.where(is_fast, 1.5, 0.2) * noise(300).real
    radar = radar_of(np.exp(1j * np.cumsum(steps_rad)) + 0.9 * is_fast * noise(300, seed=1), 5.0)
    assert find_target(radar).contrast < MIN_CONTRAST
    assert estimate_vitals(radar).presence


@pytest.mark.parametrize("rate_hz", [10.0, 100.0])
def test_noise_with_lost_frames_is_nobody(rate_hz):
    for seed in range(5):
        iq = noise(1200, seed=seed)
        iq[np.arange(1200) % 40 < 14] = np.nan
        assert not estimate_vitals(radar_of(iq, rate_hz)).presence


@pytest.mark.parametrize("rate_hz", [5.0, 20.0])
def test_noise_is_nobody_however_it_is_spread(rate_hz):
    for seed in range(5):
        white = noise(400, 12, seed=seed)
        corrupt = np.where(np.abs(white[:, :1]) > 2.4, -1, 1) + 0.03 * white
        phase_only = white[:, :1] / np.abs(white[:, :1])
        for iq in (white * np.geomspace(1, 100, 12), corrupt, phase_only):
            assert not estimate_vitals(radar_of(iq, rate_hz)).presence


def test_real_paced_breathing_on_a_fading_link_and_its_empty_rooms(real_data):
    errors = []
    for case in real_set(real_data, "breath-ofdm-paced"):
        found = estimate_vitals(case.radar)
        assert found.presence == np.isfinite(case.rate_bpm), case.name
        errors.append(case.errors(found.breathing_rate))
    assert np.mean(np.concatenate(errors) <= 2) >= 0.8


def test_a_real_cw_radar_with_an_adc_offset(real_data):
    for case in real_set(real_data, "heart-cw-bath"):
        assert np.mean(case.errors(estimate_vitals(case.radar).heart_rate) <= 5) >= 0.8


@pytest.mark.parametrize("offset", [0, 30, 1000])
def test_an_offset_hides_no_ac_coupled_echo_and_is_nobody_itself(offset):
    times_s = np.arange(3000) / 100
    sway = 20 * low_pass(noise(3000).real, 100.0, 0.4)
    echo = high_pass(np.exp(1j * (9 * breaths(cycles(times_s, 14, 0.3)) + sway)), 100.0, 2.0, 1)
    empty = offset * (1 + 1j) + 0.003 * noise(3000, seed=1)
    assert estimate_vitals(radar_of(empty + echo, 100.0)).presence
    drift = 1 + 1e-3j * np.sin(0.1 * times_s)
    assert not estimate_vitals(radar_of(empty * drift, 100.0)).presence


def test_a_real_pump_has_no_heart(real_data):
    found = estimate_vitals(real_set(real_data, "pump")[0].radar)
    assert bpm(found.breathing_rate) == pytest.approx([25.4] * 10, abs=0.5)
    assert np.isnan(bpm(found.heart_rate)).all()
    assert not len(found.beats_s)


@pytest.mark.parametrize("per_minute", [10, 15, 20, 30])
def test_a_machine_has_no_heart(per_minute):
    phase = 8 * np.sin(2 * np.pi * cycles(np.arange(3000) / 50, per_minute))
    iq = np.exp(1j * phase) + 0.5 * np.exp(0.4j * phase + 1j) + 0.01 * noise(3000)
    assert np.isnan(bpm(estimate_vitals(radar_of(iq, 50.0)).heart_rate)).all()


@pytest.mark.parametrize(("heart_bpm", "breathing_bpm"), [(60, 15), (75, 15), (72, 12)])
def test_a_phantom_keeps_a_heart_at_an_exact_multiple_of_its_breathing(heart_bpm, breathing_bpm):
    times_s = np.arange(3000) / 50
    phase = 8 * breaths(cycles(times_s, breathing_bpm)) + 0.4 * pulses(cycles(times_s, heart_bpm))
    found = estimate_vitals(radar_of(np.exp(1j * phase) + 0.01 * noise(3000), 50.0))
    assert bpm(found.heart_rate) == pytest.approx([heart_bpm] * 11, abs=1)
