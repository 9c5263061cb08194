from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.default_chain_cases import against, bpm, on_the_twin
from dsp.default import estimate_vitals
from dsp.estimates import Windowing
from dsp.signals import RadarSignal, Span
from rig.twin.offline import RadarSpec

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def case():
    return on_the_twin(0, radar=RadarSpec(50, 62e9, 20))


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize(
    "iq",
    [
        noise((1200, 1, 1)),
        noise((1200, 64, 4)) + 100,
        np.zeros((1200, 4, 1)),
        np.ones((1200, 4, 1)),
        np.full((1200, 4, 1), np.nan),
        np.full((1200, 4, 1), np.inf),
    ],
)
def test_nothing_alive_gives_no_presence_and_no_rates(iq):
    found = estimate_vitals(RadarSignal(iq.astype(np.complex64), 20.0))
    assert not found.presence
    assert [rate.bpm for rate in found.heart_rate + found.breathing_rate] == [None] * 20
    assert not len(found.beats_s)
    assert not found.breath_holds


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_the_unit_does_not_matter(case, scale):
    scaled = estimate_vitals(replace(case.radar, iq=case.radar.iq * np.float32(scale)))
    assert scaled.beats_s == pytest.approx(estimate_vitals(case.radar).beats_s, abs=0.002)


def test_times_are_on_the_radars_clock_and_the_input_is_untouched(case):
    before = case.radar.iq.copy()
    windowing = Windowing(heart_s=30, step_s=20, span=Span(1010, 1090))
    rates = estimate_vitals(case.radar.retime(1000), windowing).heart_rate
    assert [rate.start_s for rate in rates] == [1010, 1030, 1050]
    found, true = against(rates[:2], case.beats_s + 1000).T
    assert found == pytest.approx(true, abs=0.5)
    assert rates[2].bpm is None
    assert np.array_equal(case.radar.iq, before)


@pytest.mark.parametrize("filler", [0, np.nan])
def test_lost_frames_are_bridged_and_a_long_gap_is_no_hold(case, filler):
    iq = case.radar.iq.copy()
    iq[::37], iq[1250:1850] = filler, filler  # 25 to 37 s
    found = estimate_vitals(replace(case.radar, iq=iq))
    rates, true = against(found.heart_rate, case.beats_s).T
    assert np.isnan(rates[4:7]).all()
    assert rates[[0, 1, 2, 8, 9, 10]] == pytest.approx(true[[0, 1, 2, 8, 9, 10]], abs=1)
    assert not found.breath_holds
    assert not np.any((found.beats_s > 25.1) & (found.beats_s < 36.9))


def test_a_dead_receiver_is_left_out(case):
    iq = case.radar.iq.copy()
    iq[:, :, 1], iq[:, :, 2] = 0, np.nan
    rates, true = against(estimate_vitals(replace(case.radar, iq=iq)).heart_rate, case.beats_s).T
    assert rates == pytest.approx(true, abs=1)


def test_few_frames_a_second_give_breathing_alone(case):
    found = estimate_vitals(replace(case.radar, iq=case.radar.iq[::10], frame_rate_hz=5.0))
    assert np.isfinite(bpm(found.breathing_rate)).all()
    assert np.isnan(bpm(found.heart_rate)).all()
    assert "8 frames/s" in found.warnings[0]


@settings(max_examples=120, deadline=None, derandomize=True)
@given(
    rate_hz=st.sampled_from([0.5, 3, 7.9, 8, 17, 36, 131, 1000]),
    length_s=st.sampled_from([0, 0.1, 3.9, 4, 4.3, 6, 10, 21]),
    cells=st.sampled_from([(1, 1), (3, 1), (2, 4)]),
    swing_rad=st.sampled_from([0.2, 3, 60]),
    swing_hz=st.sampled_from([0.02, 0.25, 1.1]),
    noise_rms=st.sampled_from([0, 0.02]),
)
def test_any_shape_of_signal_gives_every_window(
    rate_hz, length_s, cells, swing_rad, swing_hz, noise_rms
):
    times_s = np.arange(round(rate_hz * length_s)) / rate_hz
    echo = np.exp(1j * swing_rad * np.sin(2 * np.pi * swing_hz * times_s))[:, None, None]
    radar = RadarSignal(
        (echo + noise_rms * noise((len(echo), *cells))).astype(np.complex64), rate_hz
    )
    found = estimate_vitals(radar)
    assert [rate.span for rate in found.heart_rate] == Windowing().heart(radar.span)
    assert [rate.span for rate in found.breathing_rate] == Windowing().breathing(radar.span)
    assert all(r.bpm is None or 0 < r.bpm < 300 for r in found.heart_rate + found.breathing_rate)
    assert np.all(np.diff(found.beats_s) > 0)


@pytest.mark.parametrize(("heart_bpm", "breathing_bpm"), [(72, 15), (60, 15), (45, 12), (170, 20)])
def test_a_phantom_that_plays_two_sines(heart_bpm, breathing_bpm):
    turns = 2 * np.pi * np.arange(3000) / 50 / 60
    phase = 5 * np.sin(breathing_bpm * turns) + 0.3 * np.sin(heart_bpm * turns + 1)
    iq = np.exp(1j * phase) + 0.5 + 0.01 * noise((3000,))
    found = estimate_vitals(RadarSignal(iq.astype(np.complex64)[:, None, None], 50.0))
    assert bpm(found.heart_rate) == pytest.approx([heart_bpm] * 11, abs=1)
    assert bpm(found.breathing_rate) == pytest.approx([breathing_bpm] * 9, abs=0.3)
