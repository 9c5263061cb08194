"""What a classifier tells apart, and how its stored models are applied."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from dsp.signals import FloatArray, IntArray
from instruments.base.errors import InputError
from rig.discovery import collect
from rig.model import suggestion

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

Arrays: TypeAlias = Mapping[str, FloatArray]
"""All that a fitted classifier consists of. Stored in single precision."""


@dataclass(frozen=True)
class Predictor:
    """Applies a fitted model to rows of features. Classes are numbered as in `Task.classes`."""

    predict: Callable[[Arrays, FloatArray], IntArray]
    votes: Callable[[Arrays, FloatArray], FloatArray] | None = None  # (rows, classes), summing to 1
    takes_raw: bool = False  # its rows hold what the features are worked out from, flattened


@dataclass(frozen=True)
class Task:
    name: str
    classes: tuple[str, ...]
    predictors: Mapping[str, Predictor]  # by the method that a model was fitted with
    setup: Callable[[Evidence], str]  # what a model may not carry over from, such as the mount
    features_version: int = 1  # raise it when the features change, which outdates stored models
    older_versions: tuple[Task, ...] = ()  # whose models still work, on their own features


def find_task(name: str) -> Task:
    tasks: dict[str, Task] = {
        task.name: task for task in collect("rig.measure.classifiers.tasks", "TASK")
    }
    if name not in tasks:
        raise InputError(f"there is no task `{name}`; {suggestion(name, tasks)}")
    return tasks[name]
