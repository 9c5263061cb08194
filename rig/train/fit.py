"""Fits a model, and scores it on subjects that the fit never saw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import version

import numpy as np

from dsp.signals import IntArray
from instruments.base.errors import InputError
from rig.measure.classifiers.model import FitOrigin, StoredArray, StoredModel, digest_of
from rig.measure.classifiers.task import Task
from rig.measure.evidence import Evidence
from rig.model import suggestion
from rig.train.tasks import Example, Training

_PACKAGES = ("vitalrig", "numpy", "scipy")  # whose versions a model records, with its method's own


@dataclass(frozen=True)
class Labelled:
    """The labelled examples of one capture, and the people in it."""

    examples: tuple[Example, ...]
    subjects: frozenset[str]
    setup: str
    emulated: bool

    @classmethod
    def of(
        cls, training: Training, evidence: Evidence, emulated: bool, seed: int | None
    ) -> Labelled:
        subjects = set()
        for occupant in evidence.scenario.everyone:
            if occupant.subject is None and not emulated:
                raise InputError(
                    f"the occupant of the seat {occupant.seat} has no `subject`; give each a "
                    "pseudonym in the plan, so that nobody is in both the fit and its test"
                )
            subjects.add(occupant.subject or f"the twin's {occupant.seat} of seed {seed}")
        return cls(
            tuple(training.examples(evidence)),
            frozenset(subjects),
            training.task.setup(evidence),
            emulated,
        )


def subject_groups(captures: Sequence[Labelled]) -> IntArray:
    """A number for each capture, shared by all that a chain of common subjects links."""
    groups = np.arange(len(captures))
    first_seen: dict[str, int] = {}
    for index, capture in enumerate(captures):
        for subject in capture.subjects:
            groups[groups == groups[index]] = groups[first_seen.setdefault(subject, index)]
    return np.unique(groups, return_inverse=True)[1]


def usable_method(training: Training, method: str | None) -> str:
    """Return the method's name, or for None the task's first.

    Raises:
        InputError: The task has no such method, or the library that fits it cannot be imported.
    """
    task, methods = training.task, training.methods
    name = method or next(iter(methods))
    if name not in methods:
        raise InputError(f"{task.name} has no method `{name}`; {suggestion(name, methods)}")
    library = training.library_of(name)
    try:
        import_module(library.module)
    except (ImportError, OSError) as error:  # a broken install may lack a shared library
        raise InputError(
            f"training with `{name}` needs {library.distribution}: "
            f"pip install 'vitalrig[{library.extra}]' ({error})"
        ) from None
    return name


def fit_model(
    training: Training,
    captures: Sequence[Labelled],
    method: str | None = None,
    seed: int = 0,
    folds: int = 5,
    command: str | None = None,
) -> StoredModel:
    """Fit a model to all examples, and score it by cross-validation over subjects.

    Args:
        training: The task, and its fit methods.
        captures: The labelled examples.
        method: One of `training.methods`. None takes the first.
        seed: For the fit's random draws.
        folds: How many parts the subjects are split into for the score.
        command: The command that repeats this fit, to be stored in the model.

    Raises:
        InputError: The method is unknown or lacks its library, or a class has too few subjects.
    """
    task, name = training.task, usable_method(training, method)
    fit, predictor = training.methods[name], task.predictors[name]
    captures = [capture for capture in captures if capture.examples]
    examples = [example for capture in captures for example in capture.examples]
    features = np.array([each.raw if predictor.takes_raw else each.features for each in examples])
    labels = np.array([task.classes.index(example.label) for example in examples], dtype=np.int64)
    groups = np.repeat(subject_groups(captures), [len(c.examples) for c in captures] or 0)
    _require_variety(task, labels, groups)

    fold_of = _folds(labels, groups, folds)
    confusion = np.zeros((len(task.classes),) * 2, dtype=np.int64)
    for fold in np.unique(fold_of):
        out = fold_of == fold
        found = predictor.predict(fit(features[~out], labels[~out], seed), features[out])
        np.add.at(confusion, (labels[out], found), 1)
    packages = (*_PACKAGES, training.library_of(name).distribution)
    arrays = {key: StoredArray.of(array) for key, array in fit(features, labels, seed).items()}
    return StoredModel(
        task=task.name,
        method=name,
        classes=task.classes,
        features=features.shape[1],
        features_version=task.features_version,
        emulated=any(capture.emulated for capture in captures),
        setups=tuple(sorted({capture.setup for capture in captures})),
        captures=len(captures),
        groups=int(groups.max()) + 1,
        seed=seed,
        fitted_with=FitOrigin(command=command, versions={p: version(p) for p in packages}),
        confusion=confusion.tolist(),
        arrays_sha256=digest_of(arrays),
        arrays=arrays,
    )


def _require_variety(task: Task, labels: IntArray, groups: IntArray) -> None:
    for index, name in enumerate(task.classes):
        if (count := len(set(groups[labels == index]))) < 2:
            raise InputError(
                f"the class `{name}` is in {count} separate sets of subjects, and a split by "
                "subject needs 2; add captures of it with subjects who never appear together"
            )


def _folds(labels: IntArray, groups: IntArray, count: int) -> IntArray:
    """A fold for each example. Whole groups go where their classes are scarcest so far."""
    shares = np.zeros((groups.max() + 1, labels.max() + 1))
    np.add.at(shares, (groups, labels), 1)
    shares /= shares.sum(axis=0)
    held = np.zeros((count, shares.shape[1]))
    fold_of = np.zeros(len(shares), dtype=np.int64)
    for group in np.argsort(-shares.max(axis=1), kind="stable"):
        fold_of[group] = np.argmin(held @ shares[group])
        held[fold_of[group]] += shares[group]
    return fold_of[groups]
