"""A fitted classifier as a JSON file. It holds numbers only, so opening one runs no code."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from dsp.signals import FloatArray
from instruments.base.errors import InputError
from rig.measure.classifiers.task import Arrays, Task
from rig.results.record import Stored
from rig.results.storage import read_stored, sha256_of

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

SHIPPED = Path(__file__).parent / "models"
_MAX_BYTES, _MAX_FEATURES = 2**26, 2**20


class StoredArray(Stored):
    shape: tuple[int, ...]
    float32_base64: str  # little-endian

    @classmethod
    def of(cls, array: FloatArray) -> StoredArray:
        data = np.asarray(array, "<f4")
        return cls(shape=data.shape, float32_base64=base64.b64encode(data.tobytes()).decode())

    def array(self) -> FloatArray:
        data = base64.b64decode(self.float32_base64, validate=True)
        return np.frombuffer(data, "<f4").reshape(self.shape).astype(np.float64)


def digest_of(arrays: Mapping[str, StoredArray]) -> str:
    """Return the SHA-256 of the arrays' names, shapes and numbers."""
    lines = (f"{name} {each.shape} {each.float32_base64}\n" for name, each in arrays.items())
    return hashlib.sha256("".join(sorted(lines)).encode(errors="replace")).hexdigest()


class FitOrigin(Stored):
    """What a model was fitted with."""

    command: str | None = None
    versions: dict[str, str] = Field(default_factory=dict)  # by package, where known
    cases: str | None = None  # what a shipped model's examples were
    probe_features: tuple[float, ...] = ()  # of a fixed recording, to show if features change


class StoredModel(Stored):
    schema_version: Literal[1] = Field(default=1, alias="schema")
    format: Literal["vitalrig model"] = "vitalrig model"
    task: str
    method: str
    classes: tuple[str, ...]
    features: int
    features_version: int
    emulated: bool  # some or all of its examples came from the twin
    setups: tuple[str, ...]
    captures: int
    groups: int  # sets of captures that share no subject
    seed: int
    fitted_with: FitOrigin | None = None
    confusion: tuple[tuple[int, ...], ...]  # [true][predicted], on subjects left out of the fit
    arrays_sha256: str | None = None  # from `digest_of`; older models have none
    arrays: dict[str, StoredArray]

    @property
    def accuracy_pct(self) -> float:
        return float(100 * np.trace(self.confusion) / np.sum(self.confusion))


@dataclass(frozen=True)
class Classifier:
    task: Task
    stored: StoredModel
    path: Path

    @cached_property
    def _arrays(self) -> Arrays:
        arrays = {name: each.array() for name, each in self.stored.arrays.items()}
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise ValueError("it holds numbers that are not finite")
        return arrays

    def predict(self, features: FloatArray) -> list[str]:
        """The class of each row."""
        try:
            if features.shape[1] != self.stored.features:
                raise ValueError(f"it takes {self.stored.features} features")
            with np.errstate(invalid="raise", divide="raise"):
                found = self.task.predictors[self.stored.method].predict(self._arrays, features)
            return [self.stored.classes[index] for index in found]
        except (ArithmeticError, LookupError, ValueError) as error:
            raise InputError(
                f"{self.path}: a damaged model ({error}); run `rig train` again"
            ) from None

    def votes_for(self, label: str, features: FloatArray) -> FloatArray:
        """The share of the vote that each row gives this class; all or none if there is no vote."""
        found = np.array(self.predict(features)) == label  # which also refuses a damaged model
        if (votes := self.task.predictors[self.stored.method].votes) is None:
            return np.asarray(found, dtype=np.float64)
        index = self.stored.classes.index(label)
        return np.asarray(votes(self._arrays, features)[:, index : index + 1].sum(axis=1))

    @property
    def provenance(self) -> str:
        """A sentence for every figure that rests on this model."""
        source = "the twin, not on real occupants" if self.stored.emulated else "real captures"
        name = f"{self.path.name}, SHA-256 {sha256_of(self.path)[:12]}"
        return f"The {self.task.name} model ({name}) was trained on {source}."

    def warnings(self, evidence: Evidence) -> tuple[str, ...]:
        found = [self.provenance] if self.stored.emulated else []
        if (setup := self.task.setup(evidence)) not in self.stored.setups:
            found.append(
                f"The {self.task.name} model has not seen this setup ({setup}), only: "
                f"{'; '.join(self.stored.setups)}. Fit one with `rig train {self.task.name}`."
            )
        return tuple(found)


def load_classifier(task: Task, path: Path | None = None) -> Classifier:
    """Read a model, and check that it fits the task.

    Args:
        task: What the model must tell apart.
        path: A file from `rig train`. None gives the shipped model.

    Raises:
        InputError: The file is damaged, outdated, or for another task.
    """
    path = path or SHIPPED / f"{task.name}.json"
    if path.is_file() and path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {_MAX_BYTES:,} bytes for a model")
    stored = read_stored(path, StoredModel)
    if stored.task != task.name:
        raise InputError(f"{path}: a model for `{stored.task}`, where `{task.name}` is needed")
    versions = {each.features_version: each for each in task.older_versions}
    task = versions.get(stored.features_version, task)
    if (stored.features_version, stored.classes) != (task.features_version, task.classes):
        raise InputError(f"{path}: fitted to other features than today's; run `rig train` again")
    if not 0 < stored.features <= _MAX_FEATURES:
        raise InputError(f"{path}: a damaged model ({stored.features} features)")
    if stored.arrays_sha256 not in (None, digest_of(stored.arrays)):
        raise InputError(
            f"{path}: a damaged model (its numbers changed after the fit); run `rig train` again"
        )
    classifier = Classifier(task, stored, path)
    classifier.predict(np.zeros((1, stored.features)))  # damage shows now, not after a recording
    return classifier


def classifier_for(task: Task, evidence: Evidence) -> Classifier:
    """The model that the scenario names under `sensing.models`, or else the shipped one."""
    return load_classifier(task, evidence.scenario.sensing.models.get(task.name))
