"""Evidence that is used twice counts once: overlapping windows, and a recording replayed again."""

import numpy as np
import pytest

from benchmarks import made_up_runs as made_up
from dsp.agreement import STATISTICS, Pairs
from dsp.agreement.fingerprints import find_repeats, of_frames
from dsp.signals import RadarSignal
from rig.measure.overall import judge_overall
from rig.plan.decision import Decision
from rig.plan.overall import Overall


def chest(seed):
    """The same motion every time, so that only the noise tells two recordings apart."""
    noise = np.random.default_rng(seed).normal(0, 0.002, (2400, 4, 1, 2)) @ [1, 1j]
    return np.exp(2j * np.sin(np.arange(2400) / 13))[:, None, None] + noise


def fingerprint(iq):
    return of_frames(RadarSignal(iq, 20.0))


@pytest.mark.parametrize(
    ("saved", "start_s"),
    [
        (lambda iq: iq.astype(np.complex64), 0),
        (lambda iq: np.round(20_000 * iq), 0),
        (lambda iq: 1j * np.conj(iq[:, ::-1]) + 3, 0),
        (lambda iq: iq[610:1500], 30.5),
    ],
    ids=["single precision", "16 bits", "I and Q swapped", "an excerpt"],
)
def test_a_recording_is_known_however_it_was_saved(saved, start_s):
    found = find_repeats([fingerprint(iq) for iq in (chest(0), chest(1), saved(chest(0)))])
    assert found == [(0, 0), (1, 0), (0, start_s)]


def pooled(folder, recordings):
    """Judge (seed of the radar's noise, bias in bpm), each under another subject's name."""
    scenarios = [
        made_up.scenario(
            folder,
            f"s{number}",
            made_up.rates(seed, bias_bpm) | fingerprint(chest(seed)).as_series(),
            definition={"occupant": {"subject": f"P{number}"}},
        )
        for number, (seed, bias_bpm) in enumerate(recordings)
    ]
    overall = Overall(limits={"heart_rate.mae_bpm": {"max": 2}}, min_subjects=1, min_minutes=1)
    judgement = judge_overall(overall, Decision(), scenarios, folder)
    return judgement, {m.name: m.value for m in judgement.measurements}


def test_copies_add_no_subject_and_no_minute_and_dilute_no_error(tmp_path):
    alone, alone_values = pooled(tmp_path, [(0, 0), (1, 5)])
    padded, padded_values = pooled(tmp_path, [(0, 0), (1, 5), (0, 0), (0, 0)])
    assert padded_values == alone_values and padded.measurements == alone.measurements
    assert (padded.verdict, padded_values["subjects"], alone.warnings) == ("fail", 2, ())
    assert "s0, s2, s3 replay the same radar recording" in padded.warnings[0]


def test_another_analysis_of_a_recording_keeps_its_errors(tmp_path):
    judgement, values = pooled(tmp_path, [(0, 0), (0, 8)])
    assert (judgement.verdict, values["subjects"], values["reference_time"]) == ("fail", 1, 2)


@pytest.mark.parametrize(
    ("offset_bpm", "subjects", "words"), [(0, 1, "counts once"), (0.5, 2, "the same reference")]
)
def test_one_output_or_reference_is_known_beside_two_radars(tmp_path, offset_bpm, subjects, words):
    rates = made_up.rates(0, 0)
    rates["heart_rate.reference_bpm"] = np.linspace(70, 75, len(rates["heart_rate.start_s"]))
    scenarios = [
        made_up.scenario(
            tmp_path,
            f"s{number}",
            rates
            | {"heart_rate.estimate_bpm": rates["heart_rate.reference_bpm"] + number * offset_bpm}
            | fingerprint(chest(number)).as_series(),
            definition={"occupant": {"subject": f"P{number}"}},
        )
        for number in range(2)
    ]
    overall = Overall(limits={"heart_rate.mae_bpm": {"max": 2}}, min_subjects=1)
    judgement = judge_overall(overall, Decision(), scenarios, tmp_path)
    (warning,) = judgement.warnings
    assert judgement.measurements[-1].value == subjects and words in warning


def coverage_interval(step_s, silent=lambda start_s: start_s < 0):
    start_s = np.arange(0, 291.0, step_s)
    pairs = Pairs(start_s, start_s + 10, np.where(silent(start_s), np.nan, 73), start_s * 0 + 72)
    return STATISTICS["coverage_pct"].interval(pairs)


@pytest.mark.parametrize("step_s", [5, 2, 0.5])
def test_a_shorter_step_adds_no_certainty(step_s):
    assert coverage_interval(step_s) == pytest.approx(coverage_interval(10))


def test_one_long_dropout_leaves_more_doubt_than_as_many_single_ones():
    single = coverage_interval(10, lambda start_s: start_s % 80 == 0)
    one_run = coverage_interval(10, lambda start_s: abs(start_s - 145) < 20)
    assert one_run[0] < single[0] - 10
