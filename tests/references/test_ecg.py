"""The heart reference, on labelled real ECG and on the twin's, sound and broken."""

from dataclasses import replace

import numpy as np
import pytest

from dsp.estimates import Windowing
from dsp.references import detect_beats, heart_reference, heart_reference_from_beats
from dsp.signals import Span, Waveform
from rig.plan.cabin import Cabin
from rig.twin.offline import simulate


def twin_ecg(bpm=72):
    recording, truth = simulate(Cabin(occupant={"heart_rate_bpm": bpm}), 1, radar=[])
    return recording.first("ecg", Waveform), truth.first


def reference(ecg):
    return heart_reference(ecg, Windowing().heart(Span(0, 60)))


def test_f1_on_the_arrhythmia_database(real_data):
    pytest.importorskip("wfdb")
    from benchmarks.accuracy_references import RECORDS, f1_pct, labelled_record, matches

    records = (labelled_record(real_data, name) for name in RECORDS)
    assert f1_pct(sum(matches(detect_beats(ecg), beats_s) for ecg, beats_s in records)) >= 99.75


def test_real_bigeminy_keeps_both_kinds_of_beat(real_data):
    pytest.importorskip("wfdb")
    from benchmarks.accuracy_references import bigeminy, matches

    ecg, beats_s = bigeminy(real_data)
    assert matches(detect_beats(ecg), beats_s).tolist() == [69, 0, 0]


@pytest.mark.parametrize("ectopic_size", [0.6, 1, 4])
@pytest.mark.parametrize("cycle_s", [(1.2, 0.5), (1.15, 0.85, 0.55), (0.55, 1, 1, 0.5)])
def test_ectopic_beats_cost_neither_beats_nor_windows(cycle_s, ectopic_size):
    """The last beat of each cycle is broad and inverted, with a tall T wave."""
    beats_s = np.cumsum(np.resize(cycle_s, 90))
    times_s = np.arange(15_000) / 250
    values = np.random.default_rng(0).normal(0, 0.02, len(times_s))
    for number, beat_s in enumerate(beats_s, 1):
        ectopic = [(-ectopic_size, 0, 0.025), (0.4 * ectopic_size, 0.28, 0.06)]
        normal = [(0.1, -0.16, 0.025), (1, 0, 0.01), (0.25, 0.26, 0.05)]
        for height, delay_s, width_s in normal if number % len(cycle_s) else ectopic:
            values += height * np.exp(-0.5 * ((times_s - beat_s - delay_s) / width_s) ** 2)
    found = reference(Waveform(values, 250.0))
    inside = [each[each < 59.1] for each in (found.events_s, beats_s)]
    assert inside[0] == pytest.approx(inside[1], abs=0.07)
    assert all(window.bpm for window in found.rate)


@pytest.mark.parametrize("bpm", [30, 72, 170, 250])
def test_rates_match_the_twins_truth(bpm):
    ecg, truth = twin_ecg(bpm)
    found = reference(ecg)
    assert found.poor == ()
    true_bpm = [truth.heart_rate_bpm(window.span) for window in found.rate]
    assert [window.bpm for window in found.rate] == pytest.approx(true_bpm, abs=0.2)


CHANGES = {
    "inverted": lambda v, t: -v,
    "in counts": lambda v, t: np.round(512 + 200 * v),
    "in volts": lambda v, t: v / 1000,
    "mains hum": lambda v, t: v + 0.5 * np.sin(2 * np.pi * 50 * t),
    "wandering": lambda v, t: v + 3 * np.sin(2 * np.pi * 0.3 * t),
    "muscle noise": lambda v, t: v + np.random.default_rng(0).normal(0, 0.08, len(v)),
    "fading": lambda v, t: v * 10 ** (-t / 60),
}


@pytest.mark.parametrize("change", CHANGES)
def test_beats_stay_put_however_the_lead_is_recorded(change):
    ecg, truth = twin_ecg()
    found_s = detect_beats(replace(ecg, values=CHANGES[change](ecg.values, ecg.times_s)))
    inside = [beats_s[(beats_s > 1) & (beats_s < 59)] for beats_s in (found_s, truth.beats_s)]
    assert inside[0] == pytest.approx(inside[1], abs=0.004)


FAULTS = {
    "gap": lambda t, rng: np.nan * t,
    "flat": lambda t, rng: 0 * t,
    "railed": lambda t, rng: 0 * t + 5,
    "hum": lambda t, rng: np.sin(377 * t) + rng.normal(0, 0.002, len(t)),
    "noise": lambda t, rng: rng.normal(0, 0.4, len(t)),
    "floating": lambda t, rng: (
        1.4 * np.sin(2.3 * t) + np.sin(314 * t) + rng.normal(0, 0.15, len(t))
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lead_that_comes_off_costs_its_windows_and_spoils_no_other(fault):
    ecg, truth = twin_ecg()
    off = (ecg.times_s > 22) & (ecg.times_s < 38)
    values = np.where(off, FAULTS[fault](ecg.times_s, np.random.default_rng(0)), ecg.values)
    found = reference(replace(ecg, values=values))
    assert [window.bpm for window in found.rate[3:8]] == [None] * 5
    assert sum(span.overlap_s(Span(22, 38)) for span in found.poor) > 15
    kept = [window for window in found.rate if window.bpm]
    assert len(kept) >= 4
    assert [w.bpm for w in kept] == pytest.approx(
        [truth.heart_rate_bpm(w.span) for w in kept], abs=0.2
    )


def crackle(times_s, rng):
    clicks = (rng.random(len(times_s)) < 0.003) * rng.normal(size=len(times_s))
    return np.convolve(clicks, np.hanning(20), "same") + rng.normal(0, 0.01, len(times_s))


@pytest.mark.parametrize("make", [*FAULTS.values(), crackle])
def test_a_lead_that_was_never_on_gives_no_rate(make):
    found = reference(Waveform(make(np.arange(30_000) / 500, np.random.default_rng(0)), 500.0))
    assert all(window.bpm is None for window in found.rate)
    assert sum(span.duration_s for span in found.poor) > 50


def test_an_irregular_rhythm_is_not_taken_for_a_bad_lead():
    beats_s = np.cumsum(np.random.default_rng(0).uniform(0.45, 1.0, 90))  # as in fibrillation
    times_s = np.arange(15_000) / 250
    values = np.exp(-0.5 * ((times_s - beats_s[:, None]) / 0.01) ** 2).sum(axis=0)
    found = reference(Waveform(values + np.random.default_rng(1).normal(0, 0.01, 15_000), 250.0))
    assert found.poor == ()
    assert found.events_s == pytest.approx(beats_s[beats_s < 60], abs=0.002)


def test_a_beat_missing_from_a_list_is_left_out_and_not_read_as_a_slow_heart():
    found = heart_reference_from_beats(
        np.delete(np.arange(61.0), 32), Windowing().heart(Span(0, 60))
    )
    assert [window.bpm for window in found.rate] == [60] * 5 + [None] * 2 + [60] * 4
