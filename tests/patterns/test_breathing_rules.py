"""The rules on drawn waveforms, whose answers are known without any twin."""

import numpy as np
import pytest

from dsp.breathing.fusion import fuse, fused_speech
from dsp.breathing.patterns import name_pattern
from dsp.breathing.speech import find_speech
from dsp.estimates import RateWindow, VitalSigns, Windowing
from dsp.heart_shape import heart_shape
from dsp.signals import Span, Waveform
from dsp.spans import within

WHOLE = Span(0, 150)
TIMES_S = np.arange(1500) / 10
ADULT = (12, 20)
HOLD = Span(60, 76)


def breathing(holds=(), depth=1.0, bpm=15):
    return Waveform(depth * np.sin(2 * np.pi * bpm / 60 * TIMES_S) * ~within(TIMES_S, holds), 10)


def rates(bpm, confidence=None):
    return tuple(
        RateWindow(w.start_s, w.end_s, bpm, confidence) for w in Windowing().breathing(WHOLE)
    )


def every(period_s, pause_s):
    return [Span(end_s - pause_s, end_s) for end_s in range(period_s, 150, period_s)]


def spoken(wave, span):
    """A gasp of half a second, every four."""
    gasps = np.interp((TIMES_S - span.start_s) % 4, [0, 0.5, 4], [-1, 1, -1]) * wave.values.max()
    return Waveform(np.where(within(TIMES_S, [span]), gasps, wave.values), 10)


def radar(waveform, holds=(), bpm=15.0, confidence=None):
    found = rates(bpm, confidence)
    return VitalSigns(True, (), found, breath_holds=tuple(holds), breathing_waveform=waveform)


@pytest.mark.parametrize(
    ("bpm", "usual", "name"),
    [
        (11.9, ADULT, "bradypnoea"),
        (12, ADULT, "normal"),
        (20, ADULT, "normal"),
        (20.1, ADULT, "tachypnoea"),
        (30, (11, 38), "normal"),
        (None, ADULT, None),
    ],
)
def test_a_rate_is_named_against_the_usual_range(bpm, usual, name):
    assert name_pattern(breathing(), (), rates(bpm), WHOLE, usual).name == name


@pytest.mark.parametrize(
    ("holds", "swelling", "name"),
    [
        ([HOLD], False, "apnoea"),
        (every(60, 16), False, "apnoea"),
        (every(32, 16), False, "biot"),
        (every(60, 16), True, "cheyne_stokes"),
        (every(40, 12), True, "cheyne_stokes"),
    ],
)
def test_pauses_are_named_by_what_lies_between(holds, swelling, name):
    depth = 1.0
    if swelling:
        period_s, bout_s = holds[0].end_s, holds[0].start_s
        depth = np.sin(np.pi * (TIMES_S % period_s) / bout_s)
    assert name_pattern(breathing(holds, depth), holds, rates(15), WHOLE, ADULT).name == name


def test_a_pause_outside_the_span_does_not_count():
    assert name_pattern(breathing([HOLD]), [HOLD], rates(15), Span(80, 150), ADULT).name == "normal"


@pytest.mark.parametrize("sign", [1, -1])
def test_speech_is_found_whichever_way_up(sign):
    wave = spoken(breathing(), Span(43, 67))
    (found,) = find_speech(Waveform(sign * wave.values, 10))
    assert (found.start_s, found.end_s) == pytest.approx((43, 67), abs=1)


@pytest.mark.parametrize(
    "values", [breathing(bpm=50).values, breathing([HOLD]).values, TIMES_S * np.nan, np.zeros(0)]
)
def test_nothing_else_is_speech(values):
    assert find_speech(Waveform(values, 10)) == ()


TALK = Span(43, 67)
SINKING = Waveform(  # each quick breath in outran the frames, and only the breaths out are left
    breathing([TALK]).values - 0.5 * np.clip(TIMES_S - TALK.start_s, 0, TALK.duration_s), 10
)


@pytest.mark.parametrize(
    ("depth", "other", "count"),
    [
        pytest.param(0.8, breathing(), 1, id="one of two alike radars is enough"),
        pytest.param(0.1, breathing(), 0, id="sway beside ordinary breathing"),
        pytest.param(0.1, SINKING, 1, id="the deeper radar loses the breaths in"),
    ],
)
def test_speech_that_only_one_radar_sees(depth, other, count):
    talking = spoken(breathing(depth=depth), TALK)
    assert find_speech(other) == ()
    assert len(fused_speech([talking, other])) == len(fused_speech([other, talking])) == count


@pytest.mark.parametrize(
    ("chest", "abdomen", "holds"),
    [
        pytest.param(
            radar(breathing([HOLD]), [Span(58, 76)]),
            radar(breathing([HOLD]), [Span(60, 77)]),
            (HOLD,),
            id="both see it",
        ),
        pytest.param(
            radar(breathing([HOLD]), [HOLD]), radar(breathing()), (), id="the belly goes on"
        ),
        pytest.param(
            radar(breathing(depth=0.1, bpm=23)),
            radar(breathing([HOLD]), [HOLD]),
            (HOLD,),
            id="the chest only sways",
        ),
        pytest.param(
            radar(spoken(breathing(depth=0.1), Span(55, 83))),
            radar(breathing([HOLD]), [HOLD]),
            (),
            id="the chest shows speech",
        ),
        pytest.param(
            radar(breathing([HOLD]), [HOLD]),
            radar(breathing().crop(Span(0, 50))),
            (HOLD,),
            id="the other has lost the occupant",
        ),
        pytest.param(radar(None, [HOLD]), radar(None), (), id="no waveforms to ask"),
    ],
)
def test_fused_holds(chest, abdomen, holds):
    assert fuse(chest, abdomen).breath_holds == fuse(abdomen, chest).breath_holds == holds


def test_the_surer_rate_wins_and_a_hold_has_none():
    wave = breathing([HOLD])
    fused = fuse(radar(wave, [HOLD], 30.0, 0.4), radar(wave, [HOLD], 15.0, 0.9)).breathing_rate
    assert {window.bpm for window in fused if not window.span.overlap_s(HOLD)} == {15.0}
    assert {window.bpm for window in fused if window.span.overlap_s(HOLD) > 4} == {None}


def test_a_radar_that_sees_nobody_vetoes_nothing_and_is_mentioned():
    seeing, blind = radar(breathing([HOLD]), [HOLD]), VitalSigns(False, (), rates(None))
    for fused in fuse(seeing, blind), fuse(blind, seeing):
        assert fused.presence and fused.breath_holds == (HOLD,)
        assert "found nobody" in fused.warnings[0]


def pulse(heights, noise):
    times_s, rng = np.arange(4000) / 100, np.random.default_rng(0)
    bumps = (
        h * np.exp(-0.5 * ((times_s % 1 - 0.2 - 0.25 * i) / 0.05) ** 2)
        for i, h in enumerate(heights)
    )
    values = sum(bumps) - np.exp(-0.5 * ((times_s % 1 - 0.9) / 0.05) ** 2) * bool(any(heights))
    return Waveform(values + noise * rng.standard_normal(4000), 100)


@pytest.mark.parametrize("heights", [[1], [1, 0.5], [0.5, 1], [1, 0.8, 0.8]])
def test_the_peaks_of_a_beat_are_counted_despite_noise_and_missed_beats(heights):
    shape = heart_shape(pulse(heights, 0.3), np.delete(np.arange(40.0), [5, 17]) + 0.37)
    assert len(shape.peaks) == len(heights)
    assert np.argmax(shape.cycle[list(shape.peaks)]) == np.argmax(heights)


def test_noise_or_a_few_beats_have_no_shape():
    assert heart_shape(pulse([0], 1), np.arange(40.0)) is None
    assert heart_shape(pulse([1], 0), np.arange(6.0)) is None
