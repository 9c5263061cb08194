"""Occupancy by seat, on the twin: `python -m benchmarks.accuracy_occupancy [CABINS]`."""

from __future__ import annotations

import sys

import numpy as np

from benchmarks import cabin_cases as cases
from rig.measure.classifiers.model import load_classifier
from rig.measure.classifiers.tasks.occupancy import TASK, planned_labels, windows
from rig.plan.layout import SEATS_M

_CABINS = 300


def main(cabins: int = _CABINS) -> None:
    print("All figures are from the twin's realistic bodies.")
    classifier = load_classifier(TASK)
    for position in cases.RADAR_AT:
        answers = []
        for seed in range(cases.SCORING_SEED, cases.SCORING_SEED + cabins):
            keys = cases.with_bodies(cases.seating(seed, position), seed, cases.REALISTIC)
            evidence, _ = cases.record(keys, seed)
            ((_, rows),) = windows(evidence)
            answers.append((planned_labels(evidence.scenario), classifier.predict(rows)))
        planned, found = np.array(answers).swapaxes(0, 1)
        right, babies = planned == found, planned == "baby"
        print(f"{position}, all seats: {cases.share(right.sum(), right.size)}")
        for seat, column in zip(SEATS_M, right.T, strict=True):
            print(f"  {seat}: {cases.share(column.sum(), len(column))}")
        print(
            f"  babies read as empty: {cases.share(np.sum(found[babies] == 'empty'), babies.sum())}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
