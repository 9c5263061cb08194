"""The four activity methods of Skurule (2024), in folds by subject, on the twin.

`python -m benchmarks.accuracy_activity [METHOD...]` fits each as `rig train activity` does. The
networks need the extra `torch`.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Sequence
from itertools import product

import numpy as np

from benchmarks import pet_cases
from benchmarks.cabin_cases import SCORING_SEED
from benchmarks.fit_activity_model import TRAINING
from instruments.base.errors import InputError
from rig.measure.classifiers.tasks.activity import CLASSES, IDLE
from rig.train.fit import Labelled, fit_model

PUBLISHED_PCT = {"svm": 74.8, "mlp": 70.3, "cnn_lstm": 61.3, "bi_lstm": 51.4}  # section 10.3
# 72 windows of each activity, and a quarter of them tested in each fold; the thesis has 74.
_SUBJECTS, _SCENES, _DURATION_S, _FOLDS = 12, 3, 8, 4


def captures() -> list[Labelled]:
    """Record every class with every subject: a cat or a dog, and the person who walks for it."""
    recorded = []
    cases = product(range(_SUBJECTS), range(_SCENES), CLASSES)
    for seed, (subject, _, name) in enumerate(cases, SCORING_SEED + 5000):
        keys = pet_cases.doing(seed, name, _DURATION_S)
        if (occupant := keys["occupant"]) is not None:
            pet = "dog" if subject % 3 == 2 else "cat"
            kind = "adult" if occupant["kind"] == "adult" else pet
            body = {"kind": kind, "subject": f"subject-{subject}", "realism": "resting"}
            keys["occupant"] = occupant | body
        recorded.append(Labelled.of(TRAINING, pet_cases.record(keys, seed), True, seed))
    return recorded


def compare(recorded: Sequence[Labelled], methods: Sequence[str]) -> None:
    """Print each method's score on the six activities, which leaves out the easy class `idle`."""
    active = np.array(CLASSES) != IDLE
    for method in methods:
        before_s = time.process_time()
        try:
            confusion = np.array(fit_model(TRAINING, recorded, method, folds=_FOLDS).confusion)
        except InputError as error:
            print(f"{method}: not measured, since {error}")
            continue
        right, counts = np.diag(confusion)[active], confusion.sum(axis=1)[active]
        worst = np.argmin(right / counts)
        print(
            f"{method}: {right.sum()} of {counts.sum()}, {100 * right.sum() / counts.sum():.1f} % "
            f"(published {PUBLISHED_PCT[method]} %); worst {np.array(CLASSES)[active][worst]}, "
            f"{100 * right[worst] / counts[worst]:.1f} %; {time.process_time() - before_s:.0f} s"
        )
        for name, row in zip(CLASSES, confusion, strict=True):
            print(f"  {name:16}" + " ".join(f"{count:3}" for count in row), flush=True)


if __name__ == "__main__":
    compare(captures(), sys.argv[1:] or list(PUBLISHED_PCT))
