import numpy as np
import pytest

from benchmarks.default_chain_cases import bpm, heart_fmcw, score
from dsp.default import estimate_vitals
from dsp.frontend import range_profiles
from dsp.references import breathing_reference
from dsp.signals import AdcFrames, Waveform
from rig.capture.files import open_recording


def vitals_of(path):
    radars = [stream.data for stream in open_recording(path).of_kind("radar")]
    assert radars
    return [estimate_vitals(range_profiles(r) if isinstance(r, AdcFrames) else r) for r in radars]


def belt_bpm(belt, vitals):
    return bpm(breathing_reference(belt, [rate.span for rate in vitals.breathing_rate]).rate)


def test_heart_rate_of_people_who_move(real_data):
    runs = [(case, estimate_vitals(case.radar)) for case in heart_fmcw(real_data)]
    heart = score(runs).heart
    assert len(runs) == 41
    assert all(found.presence for _, found in runs)
    assert heart.within_pct(5) >= 80
    assert heart.mae <= 2.5


def test_breathing_and_the_hold_on_fmcw(real_data):
    (found,) = vitals_of(real_data / "breath-fmcw/radar.npz")
    belt = open_recording(real_data / "breath-fmcw/belt.csv").first("respiration", Waveform)
    assert bpm(found.breathing_rate)[:5] == pytest.approx(belt_bpm(belt, found)[:5], abs=0.5)
    assert found.breathing_rate[-1].bpm is None
    (hold,) = found.breath_holds
    assert hold.start_s == pytest.approx(42, abs=2)


def test_breathing_on_uwb_after_the_person_sat_down(real_data):
    (found,) = vitals_of(real_data / "breath-uwb/person.mat")
    belt = Waveform(np.loadtxt(real_data / "breath-uwb/belt.csv", skiprows=1), 16.67, start_s=1.8)
    settled = slice(6, 20)  # 30 to 115 s
    errors = (bpm(found.breathing_rate) - belt_bpm(belt, found))[settled]
    assert np.abs(errors).max() <= 0.5
    assert found.range_m == pytest.approx(1.72, abs=0.06)
    assert not found.breath_holds
    assert found.movements
    assert all(movement.end_s < 25 for movement in found.movements)


def test_breathing_from_raw_adc_samples(real_data):
    (found,) = vitals_of(real_data / "dca1000/person/adc_data.bin")
    assert bpm(found.breathing_rate) == pytest.approx([15.2], abs=0.5)


def test_the_empty_room_is_empty(real_data):
    for found in vitals_of(real_data / "breath-uwb/empty-room.mat"):
        assert not found.presence
        assert [rate.bpm for rate in found.heart_rate] == [None]
