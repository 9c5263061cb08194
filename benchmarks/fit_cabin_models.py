"""Fits the shipped cabin models on the twin: `python -m benchmarks.fit_cabin_models [TASK]`."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import replace

from benchmarks import cabin_cases as cases
from rig.measure.classifiers.model import SHIPPED
from rig.measure.evidence import Evidence
from rig.results.storage import write_stored
from rig.train.fit import Labelled, fit_model
from rig.train.tasks import find_training
from rig.twin.offline import UWB, RadarSpec

_Cases = Iterator[tuple[int, Evidence]]


def _seatings() -> _Cases:
    for position, seeds in ("overhead", range(1000)), ("mirror", range(10_000, 10_600)):
        for seed in seeds:
            yield seed, cases.record(cases.seating(seed, position), seed)[0]


def _radar_for(seed: int) -> tuple[str, RadarSpec | None]:
    """Of each seven: two arrays, two UWB radars and three odd ones."""
    position = "overhead" if seed % 3 == 0 else "mirror"
    if seed % 7 < 2:
        return position, None
    if seed % 7 < 4:
        return position, replace(UWB, noise=(1.0, 1.0, 0.3, 0.1, 0.05)[seed % 5])
    return position, cases.odd_radar(seed)


def _parked_cars() -> _Cases:
    for seed in range(20_000, 21_500):
        position, radar = _radar_for(seed)
        cabins = [
            cases.left_behind(seed, position) | {"duration_s": 24},
            cases.empty_cabin(seed, position) | {"duration_s": 36},
        ]
        if seed % 2:
            cabins.append(cases.somebody(seed, position) | {"duration_s": 20})
        yield from ((seed, cases.record(keys, seed, radar)[0]) for keys in cabins)


CASES = {"occupancy": _seatings, "child_presence": _parked_cars}


def main() -> None:
    for name in sys.argv[1:] or CASES:
        training = find_training(name)
        captures = [Labelled.of(training, evidence, True, seed) for seed, evidence in CASES[name]()]
        command = f"python -m benchmarks.fit_cabin_models {name}"
        model = fit_model(training, captures, folds=2, command=command)
        write_stored(SHIPPED / f"{name}.json", model)
        print(f"{name}: {model.accuracy_pct:.1f} % right on bodies left out; {model.confusion}")


if __name__ == "__main__":
    main()
