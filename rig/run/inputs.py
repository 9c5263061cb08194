"""Copies of the files that plans and benches name, kept so that a run folder stands alone."""

from __future__ import annotations

import hashlib
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from instruments.base.errors import InputError
from rig.model import updated
from rig.results.storage import sha256_of

INPUTS = "inputs"
_DIGEST_LENGTH = 12

_Value = TypeVar("_Value")


class Inputs:
    """The `inputs` folder of a run."""

    def __init__(self, run_dir: Path) -> None:
        self._run_dir = run_dir
        self._kept: dict[Path, Path] = {}

    def keep(self, value: _Value) -> _Value:
        """`value`, with each path in it replaced by that of a copy, relative to the run."""
        return map_paths(value, self._keep)

    def find(self, value: _Value) -> _Value:
        """The reverse of `keep`, wherever the run's folder is now."""
        return map_paths(value, lambda path: inside(self._run_dir, path))

    def changed(self) -> list[str]:
        """Name each copy whose content no longer has the hash that its folder is named after."""
        copies = sorted(self._run_dir.glob(f"{INPUTS}/*/*"))
        return [
            path.relative_to(self._run_dir).as_posix()
            for path in copies
            if path.is_file() and _digest(path) != path.parent.name
        ]

    def _keep(self, path: Path) -> Path:
        if path not in self._kept:
            kept = Path(INPUTS, _digest(path), path.name)
            if not (copy := self._run_dir / kept).exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                (shutil.copytree if path.is_dir() else shutil.copyfile)(path, copy)
            self._kept[path] = kept
        return self._kept[path]


def inside(run_dir: Path, relative: str | Path) -> Path:
    """A path that a stored record or a worker names, which must not lead out of the run."""
    path = run_dir / relative
    if not path.resolve().is_relative_to(run_dir.resolve()):
        raise InputError(f"{relative}: lies outside the run's folder {run_dir}")
    return path


def _digest(path: Path) -> str:
    if not path.is_dir():
        return sha256_of(path)[:_DIGEST_LENGTH]
    files = sorted(file for file in path.rglob("*") if file.is_file())
    return hashlib.sha256("".join(map(sha256_of, files)).encode()).hexdigest()[:_DIGEST_LENGTH]


def map_paths(value: _Value, change: Callable[[Path], Path]) -> _Value:
    """Copy a model, or a tuple or mapping of models, with `change` applied to every path in it."""
    mapped: Any = value
    if isinstance(value, Path):
        mapped = change(value)
    elif isinstance(value, BaseModel):
        fields = {name: map_paths(field, change) for name, field in value}
        mapped = updated(value, **{k: v for k, v in fields.items() if v != getattr(value, k)})
    elif isinstance(value, dict):
        mapped = {key: map_paths(item, change) for key, item in value.items()}
    elif isinstance(value, tuple):
        mapped = tuple(map_paths(item, change) for item in value)
    result: _Value = mapped
    return result
