"""Fits the default chain's heart model, and scores it in folds by person. About 6 CPU-minutes.

It writes the beat detector to dsp/default/heart/detector.json, and prints `TRACK_WEIGHTS` and the
confidence's `WEIGHT_BY_TERM` to be copied into the source. Both tables are fitted on the output of
detectors that had not seen the recording, as the shipped one will not have seen a user's.
"""

from __future__ import annotations

import json
from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy import optimize, special

from benchmarks import detector_training
from benchmarks.accuracy_chains import print_table
from benchmarks.confidence_fitting import Windows, fitted, rated_windows
from benchmarks.default_chain_cases import SCORING_SEED, against
from benchmarks.default_chain_sets import (
    FOLDS,
    HEART_SETS,
    PERCENTAGES,
    RealCase,
    data_folder,
    percentages,
    real_set,
)
from benchmarks.default_chain_training import TrainingCase, training_cases
from benchmarks.detector_training import Example, trained
from dsp.default.chain import MIN_CONFIDENCE
from dsp.default.heart.beats import find_beats, find_candidates
from dsp.default.heart.candidate import TRACK_WEIGHTS
from dsp.default.heart.confidence import WEIGHT_BY_TERM
from dsp.default.heart.detector import MODEL_FILE, BeatDetector
from dsp.default.heart.features import RATE_HZ, HeartFeatures, heart_features
from dsp.default.heart.model import HeartModel
from dsp.default.segment import find_body
from dsp.default.windows import window_rates
from dsp.estimates import RateWindow, Windowing, unrated
from dsp.signals import FloatArray, Readings, Span

TOLERANCE_BPM = 5.0
_CHANCE_HITS = 0.3  # the share of windows that a wrong track may get right
_RIDGE = 0.01
_LEFT_OUT = (*range(FOLDS), None)  # a model without each fold, and then one with all of them


def main():
    cases = list(training_cases())
    features = [heart_features(case.body.motion) for case in cases]
    models = with_confidence(cases, with_ranking(cases, features, with_detectors(cases, features)))
    shipped = models[-1]
    _write(shipped.detector, cases)
    for name, terms, weights in (
        ("TRACK_WEIGHTS", TRACK_WEIGHTS, shipped.track_weights),
        ("WEIGHT_BY_TERM", WEIGHT_BY_TERM, shipped.confidence_weights),
    ):
        print(name, "=", dict(zip(terms, weights.round(2).tolist(), strict=True)))
    print_table(["In folds", *PERCENTAGES], in_folds(models))


def with_detectors(cases: list[TrainingCase], features: list[HeartFeatures]) -> list[HeartModel]:
    """Return a model for each of `_LEFT_OUT`, with only its detector fitted."""
    examples = [
        (case.fold, Example(case.source, each.detector_inputs, case.beats_s, case.stretch))
        for case, each in zip(cases, features, strict=True)
    ]
    return [HeartModel(trained(_without(fold, examples))) for fold in _LEFT_OUT]


def with_ranking(cases, features, models: list[HeartModel]) -> list[HeartModel]:
    """Fit each model's track weights, so that the candidate with the right rate wins."""
    choices = []
    for case, each in zip(cases, features, strict=True):
        if len(case.beats_s):
            found = find_candidates(each, case.body.breaths.breaths_s, models[case.fold].detector)
            hits = np.array([_hits(case, candidate.fit.beats / RATE_HZ) for candidate in found])
            terms = np.array([candidate.terms for candidate in found])
            choices.append((case.fold, (terms, np.maximum(hits - _CHANCE_HITS, 0) ** 2)))
    return [
        replace(model, track_weights=_softmax_weights(_without(fold, choices)))
        for fold, model in zip(_LEFT_OUT, models, strict=True)
    ]


def with_confidence(cases, models: list[HeartModel]) -> list[HeartModel]:
    """Fit each model's confidence."""
    windows = [(case.fold, _windows(case, models[case.fold])) for case in cases]
    return [
        replace(model, confidence_weights=fitted(_without(fold, windows), TOLERANCE_BPM))
        for fold, model in zip(_LEFT_OUT, models, strict=True)
    ]


def in_folds(models: list[HeartModel]) -> list[list[str]]:
    """Score each real recording with the model that was fitted without its fold."""
    sets = {name: real_set(data_folder(), name) for name in HEART_SETS}
    for road in (None, "motorway"):
        seeded = enumerate(sets["heart-fmcw"], SCORING_SEED)
        sets[f"heart-fmcw, played, {road or 'still'}"] = [c.played(s, road) for s, c in seeded]
    rows = []
    for name, cases in sets.items():
        errors = defaultdict(list)
        for case in cases:
            errors[case.person].extend(case.errors(_rates(case, models[case.fold])))
        rows.append([name, *percentages(errors, TOLERANCE_BPM)])
    return rows


def _without(fold: int | None, by_fold: list[tuple]) -> list:
    return [value for its_fold, value in by_fold if its_fold != fold]


def _heart_windows(case: TrainingCase) -> tuple[Span, ...]:
    return Windowing().heart(Span(0, len(case.body.motion.steps) / case.body.motion.rate_hz))


def _hits(case: TrainingCase, beats_s: FloatArray) -> float:
    """Return the share of windows in which these beats give the right rate."""
    rates = window_rates(Readings(beats_s, 0 * beats_s), _heart_windows(case), (), 0)
    found, true = against(rates, case.beats_s).T
    return float(np.sum(np.abs(found - true) <= TOLERANCE_BPM) / len(rates))


def _softmax_weights(choices: list[tuple[FloatArray, FloatArray]]) -> FloatArray:
    """Maximise the log of the expected merit. Each choice is its candidates' terms and merits."""
    choices = [(terms, merits) for terms, merits in choices if merits.any()]

    def loss_and_gradient(weights):
        loss, gradient = _RIDGE * weights @ weights, 2 * _RIDGE * weights
        for terms, merits in choices:
            chances = special.softmax(terms @ weights)
            expected = chances @ merits + 1e-3 * merits.max()  # one lost cause must not dominate
            loss -= merits.max() * np.log(expected)
            gradient -= merits.max() * (chances * (merits - chances @ merits)) @ terms / expected
        return loss, gradient

    return optimize.minimize(loss_and_gradient, np.zeros(len(TRACK_WEIGHTS)), jac=True).x


def _windows(case: TrainingCase, model: HeartModel) -> Windows:
    heart = find_beats(case.body.motion, case.body.breaths.breaths_s, model)
    return rated_windows(heart.beats_s, heart.evidence, case.beats_s, _heart_windows(case))


def _rates(case: RealCase, model: HeartModel) -> tuple[RateWindow, ...]:
    windows = Windowing().heart(case.radar.span)
    if (body := find_body(case.radar, case.imu)) is None:
        return unrated(windows)
    heart = find_beats(body.motion, body.breaths.breaths_s, model)
    beats = Readings(body.start_s + heart.beats_s, heart.evidence @ model.confidence_weights)
    return window_rates(beats, windows, body.gaps, MIN_CONFIDENCE)


def _write(detector: BeatDetector, cases: list[TrainingCase]) -> None:
    sources = [source.split("/")[0] for source in {case.source for case in cases}]
    fitted_with = {
        "command": "python -m benchmarks.fit_default_heart",
        "recordings": {name: sources.count(name) for name in sorted(set(sources))},
        "with_variants": len(cases),
        "steps": detector_training.STEPS,
        "numpy": np.__version__,
    }
    layers = [layer.astype(float).round(4).tolist() for layer in detector.layers]
    stored = json.dumps({"fitted_with": fitted_with, "layers": layers}, separators=(",", ":"))
    MODEL_FILE.write_text(stored + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
