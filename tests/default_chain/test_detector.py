"""The learned beat detector, and the code that trains it."""

import json

import numpy as np
import pytest

from benchmarks import detector_training
from benchmarks.default_chain_cases import SCORING_SEED, bpm, resting
from benchmarks.default_chain_training import lifeless
from benchmarks.detector_training import Example, trained
from dsp.default import estimate_vitals
from dsp.default.heart.detector import MODEL_FILE, BeatDetector, shipped_detector
from dsp.default.heart.features import INPUTS, PHASE_INPUTS, RATE_HZ, heart_features
from dsp.default.segment import find_body
from rig.twin.offline import RadarSpec


def at_the_best_lag(evidence, beats_s):
    samples = np.round(beats_s[2:-2, None] * RATE_HZ).astype(int) + np.arange(-16, 17)
    return evidence.take(samples, mode="clip").mean(axis=0).max()


@pytest.fixture(scope="module")
def unseen():
    case = resting(SCORING_SEED, radar=RadarSpec(36, 61e9, 24), duration_s=30)
    inputs = heart_features(find_body(case.radar, None).motion).detector_inputs
    return inputs, case.beats_s[(case.beats_s > 0) & (case.beats_s < 30)]


def test_it_marks_the_beats_of_a_body_that_it_has_not_seen(unseen):
    inputs, beats_s = unseen
    evidence = shipped_detector().beat_evidence(inputs)
    assert at_the_best_lag(evidence, beats_s) > 1
    assert np.median(evidence) < 0


def test_the_direction_of_the_phase_does_not_matter(unseen):
    inputs, detector = unseen[0], shipped_detector()
    mirrored = inputs * np.where(np.arange(INPUTS) < PHASE_INPUTS, -1, 1)
    assert detector.beat_evidence(mirrored) == pytest.approx(detector.beat_evidence(inputs))


def test_a_blank_detector_gives_no_evidence(unseen):
    assert BeatDetector.blank().beat_evidence(unseen[0]) == pytest.approx(0)


def test_the_stored_detector_says_what_it_was_fitted_with():
    assert "heart-fmcw" in json.loads(MODEL_FILE.read_text())["fitted_with"]["recordings"]


def test_a_plate_without_a_heart_seldom_gets_a_rate():
    plates = (lifeless(seed, breathes=True) for seed in range(SCORING_SEED, SCORING_SEED + 12))
    rates = np.concatenate([bpm(estimate_vitals(plate.radar).heart_rate) for plate in plates])
    assert np.isfinite(rates).mean() <= 0.05


def test_training_learns_beats_whose_labels_are_early_by_unknown_lags(monkeypatch):
    monkeypatch.setattr(detector_training, "STEPS", 200)
    rng, examples = np.random.default_rng(0), []
    for number in range(5):
        beats = np.cumsum(rng.integers(28, 40, 25))
        inputs = rng.standard_normal((1040, INPUTS))
        inputs[beats, 4:6] += 3
        examples.append(Example(str(number), inputs, beats / RATE_HZ - rng.uniform(0, 0.3)))
    log_odds = trained(examples[:-1]).log_odds(inputs)
    assert at_the_best_lag(log_odds, beats / RATE_HZ) > np.median(log_odds) + 2
