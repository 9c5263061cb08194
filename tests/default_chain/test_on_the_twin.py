from dataclasses import replace

import numpy as np
import pytest

from benchmarks.default_chain_cases import bpm, during, on_the_twin, score
from benchmarks.default_chain_training import lifeless
from dsp.default import estimate_vitals
from dsp.signals import Span
from rig.twin.offline import UWB, RadarSpec


def scored(case):
    return score([(case, estimate_vitals(case.radar, imu=case.imu))])


@pytest.mark.parametrize(
    ("seed", "occupant"),
    [
        (1, {}),
        (107, {"heart_rate_bpm": 45}),  # falls in step with its breathing
        (2, {"heart_rate_bpm": 170}),
        (103, {"heart_rate_bpm": 200}),
        (3, {"heart_rate_bpm": 60, "breathing_rate_bpm": 20}),
        (4, {"breathing_rate_bpm": 4}),
        (1, {"breathing_rate_bpm": 60, "heart_rate_bpm": 130}),
        (5, {"recovery": {}}),
        (104, {"kind": "infant"}),  # its strongest echo shows two swings to a breath
    ],
)
def test_rates_and_beats_at_rest(seed, occupant):
    result = scored(on_the_twin(seed, occupant=occupant))
    assert result.heart.mae <= 1
    assert result.breathing.mae <= 0.3
    assert min(result.heart.coverage_pct, result.breathing.coverage_pct) >= 90
    assert result.interval_ms <= 10


@pytest.mark.parametrize("rate_hz", [20, 100, 400])
def test_variability_at_any_frame_rate(rate_hz):
    assert scored(on_the_twin(6, radar=RadarSpec(rate_hz, 62e9, 24))).rmssd_ms <= 5


@pytest.mark.parametrize("radar", [UWB, RadarSpec(100, 24e9, 1, antennas=((0, 0),))])
def test_uwb_and_cw(radar):
    result = scored(on_the_twin(0, radar=radar))
    assert result.heart.within_pct(1) == result.breathing.within_pct(0.3) == 100


def test_the_opposite_sign_of_phase_gives_the_same_rates():
    case = on_the_twin(0, radar=UWB)
    mirrored = replace(case, radar=replace(case.radar, iq=case.radar.iq.conj()))
    assert scored(mirrored).breathing.mae <= 0.1


@pytest.mark.parametrize(("road", "length_s"), [(None, 10), ("city", 10), (None, 40)])
def test_a_hold_is_found_and_has_no_rate(road, length_s):
    case = on_the_twin(2, road, **during("hold_breath", 10, length_s))
    found = estimate_vitals(case.radar, imu=case.imu)
    (hold,) = found.breath_holds
    assert (hold.start_s, hold.end_s) == pytest.approx((10, 10 + length_s), abs=2)
    assert found.breathing_rate[1].bpm is None
    assert road or not found.movements


@pytest.mark.parametrize("seed", [1, 4])
def test_a_heartbeat_alone_is_not_breathing(seed):
    case = on_the_twin(seed, duration_s=40, **during("hold_breath", 0, 40))
    found = estimate_vitals(case.radar)
    assert np.isnan(bpm(found.breathing_rate)).all()
    assert score([(case, found)]).heart.within_pct(5) == 100


def test_breathing_alone_is_not_a_heartbeat():
    found = [estimate_vitals(lifeless(seed, breathes=True).radar) for seed in range(200, 210)]
    assert all(each.presence for each in found)
    assert np.isfinite(np.concatenate([bpm(each.heart_rate) for each in found])).mean() < 0.1


def test_a_movement_is_flagged():
    (movement,) = estimate_vitals(on_the_twin(1, **during("move", 25, 6)).radar).movements
    assert Span(24, 32).contains(movement)


@pytest.mark.parametrize(
    "keys", [{}, {"road": "city"}, {"distractors": [{"kind": "swinging_bag", "seat": "driver"}]}]
)
def test_an_empty_cabin_is_empty(keys):
    case = on_the_twin(0, occupant=None, duration_s=30, **keys)
    assert not estimate_vitals(case.radar).presence
    assert not estimate_vitals(case.radar, imu=case.imu).presence


def test_the_noise_left_by_cancelling_shaken_trim_is_nobody():
    case = on_the_twin(1009, "city", occupant=None, duration_s=30)
    assert not estimate_vitals(case.radar, imu=case.imu).presence


@pytest.mark.parametrize(("seed", "bins"), [(1001, 48), (3, 32), (24, 32)])
def test_a_bag_that_outruns_the_frames_is_nobody(seed, bins):
    keys = {"distractors": [{"kind": "swinging_bag"}], "mount": {"position": "overhead"}}
    case = on_the_twin(seed, radar=RadarSpec(20, 62e9, bins), occupant=None, duration_s=30, **keys)
    assert not estimate_vitals(case.radar).presence


def test_a_long_recording_has_no_seams():
    case = on_the_twin(
        7, radar=RadarSpec(40, 62e9, 20), duration_s=240, **during("hold_breath", 75, 14)
    )
    found = estimate_vitals(case.radar)
    assert len(found.beats_s) == pytest.approx(len(case.beats_s), abs=1)
    lags_s = found.beats_s - case.beats_s.take(
        np.searchsorted(case.beats_s, found.beats_s + 0.1) - 1
    )
    assert np.ptp(lags_s[1:-1]) < 0.05
    assert score([(case, found)]).breathing.within_pct(0.3) == 100
    assert len(found.breath_holds) == 1
    assert np.isfinite(found.breathing_waveform.values).all()


def test_no_rates_after_the_occupant_has_left():
    keys = {"radar": RadarSpec(20, 62e9, 20), "duration_s": 120}
    there, gone = on_the_twin(1, **keys).radar, on_the_twin(1, occupant=None, **keys).radar
    found = estimate_vitals(replace(there, iq=np.concatenate([there.iq, gone.iq])))
    for rates in (found.heart_rate, found.breathing_rate):
        assert all(rate.bpm is not None for rate in rates if rate.end_s <= 110)
        assert all(rate.bpm is None for rate in rates if rate.start_s >= 120)
    assert not found.breath_holds
