"""Fits the shipped activity model on the twin: `python -m benchmarks.fit_activity_model`."""

from __future__ import annotations

from collections.abc import Sequence

from benchmarks import pet_cases as cases
from rig.measure.classifiers.model import SHIPPED
from rig.measure.classifiers.tasks.activity import CLASSES
from rig.results.storage import write_stored
from rig.train.fit import Labelled, fit_model
from rig.train.tasks import find_training

TRAINING = find_training("activity")
_ALIKE = ("walk_with_human", "human_walk")  # the only classes that the model confuses


def labelled(
    first_seed: int, each: int, duration_s: float, classes: Sequence[str] = CLASSES
) -> list[Labelled]:
    """So many scenes of each class, every one with a body of its own."""
    captures = []
    for index in range(each * len(classes)):
        seed, name = first_seed + index, classes[index % len(classes)]
        evidence = cases.record(cases.doing(seed, name, duration_s), seed)
        captures.append(Labelled.of(TRAINING, evidence, True, seed))
    return captures


def fitting_set() -> list[Labelled]:
    return labelled(0, 70, 12) + labelled(1000, 250, 8, _ALIKE)


def main() -> None:
    model = fit_model(TRAINING, fitting_set(), command="python -m benchmarks.fit_activity_model")
    write_stored(SHIPPED / "activity.json", model)
    print(f"activity: {model.accuracy_pct:.1f} % right on bodies left out; {model.confusion}")


if __name__ == "__main__":
    main()
