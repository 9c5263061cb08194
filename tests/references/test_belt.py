"""The breathing reference, on real belts and on the twin's."""

from dataclasses import replace

import numpy as np
import pytest

from dsp.estimates import Windowing
from dsp.references import breathing_reference, reference_from_rates
from dsp.signals import Readings, Span, Waveform
from rig.plan.cabin import Cabin
from rig.twin.offline import simulate


def twin_belt(**keys):
    recording, truth = simulate(Cabin(duration_s=120, **keys), 1, radar=[])
    return recording.first("respiration", Waveform), truth.first


def reference(belt):
    return breathing_reference(belt, Windowing().breathing(belt.span))


def test_real_belts(real_data):
    held = np.loadtxt(real_data / "breath-fmcw/belt.csv", delimiter=",", skiprows=1)[:, 1]
    found = reference(Waveform(held, 50.0))
    assert 60 / np.diff(found.events_s).mean() == pytest.approx(11.5, abs=0.2)
    assert [pause.start_s for pause in found.pauses] == pytest.approx([42], abs=1.5)

    found = reference(Waveform(np.loadtxt(real_data / "breath-uwb/belt.csv", skiprows=1), 16.67))
    calm_s = found.events_s[(found.events_s > 30) & (found.events_s < 115)]
    assert 60 / np.median(np.diff(calm_s)) == pytest.approx(14.6, abs=0.5)
    assert found.poor == found.pauses == ()


@pytest.mark.parametrize("bpm", [4, 15, 60])
def test_rates_match_the_twins_truth(bpm):
    belt, truth = twin_belt(occupant={"breathing_rate_bpm": bpm})
    found = reference(belt)
    assert found.poor == found.pauses == ()
    for window in found.rate:
        true_bpm = truth.breathing_rate_bpm(window.span)  # none, with one breath in the window
        assert window.bpm == pytest.approx(true_bpm or bpm, abs=0.3 if true_bpm else 0.6)


def test_a_breath_hold_is_a_pause_and_speech_is_no_fault():
    events = [
        {"action": "hold_breath", "at_s": 30, "duration_s": 20},
        {"action": "talk", "at_s": 60, "duration_s": 55},
    ]
    found = reference(twin_belt(events=events)[0])
    (pause,) = found.pauses
    assert (pause.start_s, pause.end_s) == pytest.approx((30, 50), abs=1.5)
    assert found.poor == () and found.rate[6].bpm is None


@pytest.mark.parametrize("stuck", [np.nan, 99.0])
def test_a_belt_that_drops_out_is_poor_and_no_pause(stuck):
    belt = twin_belt()[0]
    found = reference(
        replace(belt, values=np.where(abs(belt.times_s - 60) < 10, stuck, belt.values))
    )
    assert found.pauses == ()
    assert sum(span.overlap_s(Span(50, 70)) for span in found.poor) > 18
    assert found.rate[0].bpm and found.rate[10].bpm is None


@pytest.mark.parametrize("shape", [np.zeros_like, np.asarray, np.cumsum])
def test_a_belt_that_nobody_wears_gives_no_rate(shape):
    found = reference(Waveform(shape(np.random.default_rng(0).normal(size=12_000)), 100.0))
    assert all(window.bpm is None for window in found.rate)
    assert found.poor and not found.pauses


def test_a_monitors_last_reading_is_not_held_for_ever():
    readings = Readings(np.arange(21.0), np.full(21, 12.0))
    found = reference_from_rates(readings, [Span(0, 20), Span(20, 40)])
    assert [window.bpm for window in found.rate] == [12, None]
    assert found.poor == (Span(20, 40),)
