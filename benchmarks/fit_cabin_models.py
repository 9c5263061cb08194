"""Fits the shipped cabin models on the twin: `python -m benchmarks.fit_cabin_models [TASK]`."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from benchmarks import cabin_cases as cases
from benchmarks import child_presence_fitting as parked
from benchmarks.cabin_probe import probe_features
from rig.measure.classifiers.model import SHIPPED
from rig.measure.evidence import Evidence
from rig.results.storage import write_stored
from rig.train.fit import Labelled, fit_model
from rig.train.tasks import Example, Training, find_training, scan_examples

_SEATING_SEEDS = {"overhead": range(600), "mirror": range(10_000, 10_600)}
_BODIES = "40 % resting, 40 % restless and 20 % ideal bodies"


def _seatings(training: Training) -> Iterator[Labelled]:
    for position, seeds in _SEATING_SEEDS.items():
        for seed in seeds:
            keys = cases.with_bodies(cases.seating(seed, position), seed, cases.ANY_BODY)
            yield Labelled.of(training, cases.record(keys, seed)[0], True, seed)


def _some_examples(evidence: Evidence, seed: int) -> Iterator[Example]:
    return scan_examples(parked.some_scans(evidence, seed), bool(evidence.scenario.everyone))


def _parked_cars(training: Training) -> Iterator[Labelled]:
    for seed in parked.SEEDS:
        sampled = replace(training, examples=partial(_some_examples, seed=seed))
        yield Labelled.of(sampled, parked.parked_car(seed), True, seed)


CASES = {
    "occupancy": (_seatings, f"Cabins from empty to full; {_BODIES}"),
    "child_presence": (_parked_cars, f"Parked cars with distractors and even dummies; {_BODIES}"),
}


def fit_and_store(name: str, captures: list[Labelled]) -> None:
    """Fit one task's model, and store it with what it was fitted on."""
    command = f"python -m benchmarks.fit_cabin_models {name}"
    model = fit_model(find_training(name), captures, folds=2, command=command)
    origin = model.fitted_with.model_copy(
        update={"cases": CASES[name][1], "probe_features": probe_features(name)}
    )
    write_stored(SHIPPED / f"{name}.json", model.model_copy(update={"fitted_with": origin}))
    print(f"{name}: {model.accuracy_pct:.1f} % right on bodies left out; {model.confusion}")


def main() -> None:
    for name in sys.argv[1:] or CASES:
        fit_and_store(name, list(CASES[name][0](find_training(name))))


if __name__ == "__main__":
    main()
