"""For each classifier task: how a recording gives labelled examples, and how they are fitted."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from dsp.activity.classifiers import fit_mlp, fit_svm
from dsp.activity.features import features
from dsp.activity.networks import network_input
from dsp.cabin import boosting
from dsp.cabin.liveness import CLASSES, liveness_features
from dsp.signals import FloatArray, IntArray
from rig.measure.classifiers.task import Arrays, Task, find_task
from rig.measure.classifiers.tasks import activity, child_presence, occupancy
from rig.measure.evidence import Evidence

_SAME_PLACE_M = 0.3
_EVERY_LOOK_UNTIL_S = 12.0  # later looks overlap so much that every other one is enough


@dataclass(frozen=True)
class Example:
    features: FloatArray
    label: str
    raw: FloatArray | None = None  # for a method whose predictor `takes_raw`


@dataclass(frozen=True)
class Library:
    """A package that fitting needs, and the extra of vitalrig that installs it."""

    module: str
    distribution: str
    extra: str


_SCIKIT_LEARN = Library("sklearn", "scikit-learn", "train")
_PYTORCH = Library("torch", "torch", "torch")


@dataclass(frozen=True)
class Training:
    """How a task's models are fitted.

    Attributes:
        task: What the models tell apart.
        examples: Gives a recording's examples, labelled from its scenario.
        methods: Each takes features, class numbers and a seed. The first is the default.
        libraries: What a method is fitted with, where that is not scikit-learn.
    """

    task: Task
    examples: Callable[[Evidence], Iterable[Example]]
    methods: Mapping[str, Callable[[FloatArray, IntArray, int], Arrays]]
    libraries: Mapping[str, Library] = field(default_factory=dict)

    def library_of(self, method: str) -> Library:
        return self.libraries.get(method, _SCIKIT_LEARN)


def find_training(name: str) -> Training:
    """Return how the named task is fitted. Raises InputError for an unknown task."""
    task = find_task(name)
    return next(training for training in _TRAININGS if training.task is task)


def _activity_examples(evidence: Evidence) -> Iterator[Example]:
    if (label := activity.planned_label(evidence.scenario)) is not None:
        for _, spectrogram in activity.windows(evidence):
            if spectrogram:
                yield Example(features(spectrogram), label, network_input(spectrogram))


def _fit_cnn_lstm(rows: FloatArray, labels: IntArray, seed: int) -> Arrays:
    from dsp.activity.network_fitting import CNN_LSTM  # loads PyTorch

    return CNN_LSTM.fit(rows, labels, seed)


def _fit_bi_lstm(rows: FloatArray, labels: IntArray, seed: int) -> Arrays:
    from dsp.activity.network_fitting import BI_LSTM  # loads PyTorch

    return BI_LSTM.fit(rows, labels, seed)


def _child_presence_examples(evidence: Evidence) -> Iterator[Example]:
    """A cabin with both an occupant and a distractor teaches nothing: either may be the mover."""
    occupied = bool(evidence.scenario.everyone)
    if occupied and evidence.scenario.distractors:
        return
    seen = [
        look
        for index, look in enumerate(child_presence.looks_at(evidence))
        if look.movers and (look.end_s <= _EVERY_LOOK_UNTIL_S or index % 2 == 0)
    ]
    if not occupied:
        movers = [mover for look in seen for mover in look.movers]
    elif seen:  # the strongest mover, where it mostly is: the others are ghosts and noise
        usual_m = np.median([look.movers[0].range_m for look in seen])
        strongest = (look.movers[0] for look in seen)
        movers = [mover for mover in strongest if not abs(mover.range_m - usual_m) > _SAME_PLACE_M]
    else:
        return
    yield from (Example(liveness_features(mover), CLASSES[occupied]) for mover in movers)


def _occupancy_examples(evidence: Evidence) -> Iterator[Example]:
    labels = occupancy.planned_labels(evidence.scenario)
    for _, rows in occupancy.windows(evidence):
        if rows is not None:
            for row, label in zip(rows, labels, strict=True):
                if label in occupancy.TASK.classes:
                    yield Example(row, label)


_TRAININGS = (
    Training(
        activity.TASK,
        _activity_examples,
        {"svm": fit_svm, "mlp": fit_mlp, "cnn_lstm": _fit_cnn_lstm, "bi_lstm": _fit_bi_lstm},
        libraries={"cnn_lstm": _PYTORCH, "bi_lstm": _PYTORCH},
    ),
    Training(child_presence.TASK, _child_presence_examples, {"adaboost": boosting.fit}),
    Training(occupancy.TASK, _occupancy_examples, {"adaboost": boosting.fit}),
)
