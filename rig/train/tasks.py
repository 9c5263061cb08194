"""For each classifier task: how a recording gives labelled examples, and how they are fitted."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from dsp.activity.classifiers import fit_mlp, fit_svm
from dsp.activity.features import features
from dsp.activity.networks import network_input
from dsp.cabin import boosting
from dsp.cabin.child_presence import network
from dsp.cabin.child_presence.liveness import liveness_features
from dsp.cabin.child_presence.movers import Mover, motion_scans
from dsp.cabin.child_presence.windows import MotionScan
from dsp.signals import FloatArray, IntArray
from rig.measure.classifiers.task import Arrays, Task, find_task
from rig.measure.classifiers.tasks import activity, child_presence, occupancy
from rig.measure.evidence import Evidence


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
_NUMPY = Library("numpy", "numpy", "train")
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


def scan_examples(scans: Iterable[MotionScan[Mover]], occupied: bool) -> Iterator[Example]:
    """Give a child-presence example for each scan in which anything moves."""
    for scan in scans:
        if scan.movers:
            row = network.scan_row(liveness_features(scan.movers))
            yield Example(row, child_presence.CLASSES[occupied])


def _child_presence_examples(evidence: Evidence) -> Iterator[Example]:
    """Scans that end before anybody has entered are those of an empty cabin."""
    cabin = evidence.scenario
    entered_s = min((cabin.enters_s(occupant) for occupant in cabin.everyone), default=np.inf)
    for scan in child_presence.scans_of(evidence, motion_scans):
        yield from scan_examples([scan], scan.end_s > entered_s)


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
    Training(
        child_presence.TASK,
        _child_presence_examples,
        {"network": network.fit, "adaboost": network.fit_trees},
        libraries={"network": _NUMPY},
    ),
    Training(occupancy.TASK, _occupancy_examples, {"adaboost": boosting.fit}),
)
