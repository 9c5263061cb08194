"""Pets' rates and activities on the twin: `python -m benchmarks.accuracy_pets [PART...]`.

The parts are `rates` and `activities`, which scores the shipped model. The bodies are `resting`,
and no seed here was used in fitting or tuning. `benchmarks.accuracy_activity` compares the methods.
"""

from __future__ import annotations

import sys

import numpy as np

from benchmarks import pattern_cases, pet_cases
from benchmarks.cabin_cases import SCORING_SEED, share
from benchmarks.default_chain_cases import RADAR, RateScore, against
from benchmarks.fit_activity_model import TRAINING
from rig.measure.classifiers.model import load_classifier
from rig.measure.classifiers.tasks.activity import CLASSES, IDLE, TASK
from rig.measure.estimator import run_chain

_RUNS, _SCENES = 16, 20


def rates() -> None:
    for kind in pet_cases.RATES_BPM:
        breaths, hearts = [], []
        for seed in range(SCORING_SEED, SCORING_SEED + _RUNS):
            keys = pattern_cases.realistic(pet_cases.resting(seed, kind))
            evidence, truth = pattern_cases.record(keys, seed, RADAR)
            run_chain(evidence)
            breaths.append(against(evidence.vitals.breathing_rate, truth.first.breaths_s))
            hearts.append(against(evidence.vitals.heart_rate, truth.first.beats_s))
        for name, pairs, tolerance in ("breathing", breaths, 1), ("heart", hearts, 5):
            score = RateScore(np.vstack(pairs))
            worst = np.nanmax([RateScore(run).mae for run in pairs])
            print(
                f"{kind} {name}: mean error {score.mae:.2f}/min (worst run {worst:.2f}), coverage "
                f"{score.coverage_pct:.1f} %, {score.within_pct(tolerance):.1f} % of windows "
                f"within {tolerance}/min"
            )


def _unseen() -> tuple[np.ndarray, np.ndarray]:
    """The last window of each scene, so that the trials are independent and start anywhere."""
    examples = []
    for seed, name in enumerate(CLASSES * _SCENES, SCORING_SEED):
        keys = pattern_cases.realistic(pet_cases.doing(seed, name, 8))
        examples.append(list(TRAINING.examples(pet_cases.record(keys, seed)))[-1])
    return np.array([e.features for e in examples]), np.array([e.label for e in examples])


def activities() -> None:
    classifier = load_classifier(TASK)
    rows, true = _unseen()
    found, active = np.array(classifier.predict(rows)), true != IDLE
    right = share(np.sum((found == true) & active), active.sum())
    print(f"{classifier.stored.method}, six activities: {right}")
    for name in CLASSES:
        counts = " ".join(f"{np.sum(found[true == name] == other):3}" for other in CLASSES)
        print(f"  {name:16}{counts}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("rates", "activities"):
        {"rates": rates, "activities": activities}[part]()
