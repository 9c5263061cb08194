"""Lays a plan's `steps` over a published chain."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, replace
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints

from pydantic import ConfigDict, Field, ValidationError, create_model

from dsp.chains import RECIPES
from dsp.published.base import BandStep, Step
from dsp.published.stages import Recipe
from rig.model import error_at, suggestion

_MAX_STEPS = 32  # in one stage
_Place = tuple[str | int, ...]


def stage_steps() -> dict[str, dict[str, type[Step]]]:
    """The steps that each stage can hold, by name."""
    stages = {}
    for stage, hint in get_type_hints(Recipe).items():
        choice = get_args(hint)[0] if get_origin(hint) is tuple else hint
        stages[stage] = {
            kind.step_name(): kind for kind in get_args(choice) if kind is not NoneType
        }
    return stages


def build_recipe(name: str, steps: Mapping[str, Any]) -> Recipe:
    """Raises validation errors placed below the key `steps`."""
    recipe, known = RECIPES[name], stage_steps()
    optional = {field.name for field in fields(Recipe) if field.default is None}
    changes: dict[str, Any] = {}
    for stage, written in steps.items():
        place = ("steps", stage)
        if stage not in known:
            raise error_at(place, f"unknown stage `{stage}`; {suggestion(stage, known)}")
        usual = getattr(recipe, stage)
        if isinstance(usual, tuple):
            items = written if isinstance(written, list) else [] if written is None else [written]
            if len(items) > _MAX_STEPS:
                raise error_at(place, f"a stage holds at most {_MAX_STEPS} steps")
            changes[stage] = tuple(
                _step(item, known[stage], usual, (*place, index))
                for index, item in enumerate(items)
            )
        elif written is None and stage in optional:
            changes[stage] = None
        else:
            changes[stage] = _step(written, known[stage], (usual,), place)
    return replace(recipe, **changes)


def _step(
    written: Any, known: dict[str, type[Step]], usual: tuple[Any, ...], place: _Place
) -> Step:
    """One step, written as `name` or as `name: {parameter: value}`."""
    if isinstance(written, str):
        written = {written: None}
    if not isinstance(written, dict) or len(written) != 1:
        message = f"expected one step, as `name` or `name: {{key: value}}`, of: {', '.join(known)}"
        raise error_at(place, message)
    ((name, given),) = written.items()
    place = (*place, name)
    if name not in known:
        raise error_at(place, f"unknown step `{name}` for this stage; {suggestion(name, known)}")
    if not isinstance(given, dict | None):
        raise error_at(place, "expected the step's parameters as `key: value` pairs")
    kind = known[name]
    try:
        return kind(**_inherited(kind, usual) | _checked(kind, given or {}, place))
    except ValueError as error:
        raise error if hasattr(error, "context") else error_at(place, str(error)) from None


def _inherited(kind: type[Step], usual: tuple[Any, ...]) -> dict[str, Any]:
    """The chain's own settings for this step; for another step, the band of the one it replaces."""
    if same := next((step for step in usual if type(step) is kind), None):
        return dict(vars(same))
    banded = next((step for step in usual if isinstance(step, BandStep)), None)
    if banded and issubclass(kind, BandStep):
        return {"low_hz": banded.low_hz, "high_hz": banded.high_hz}
    return {}


def _checked(kind: type[Step], given: dict[str, Any], place: _Place) -> dict[str, Any]:
    hints = get_type_hints(kind)
    parameters: dict[str, Any] = {
        field.name: (hints[field.name], Field(field.default, **field.metadata))
        for field in fields(kind)
    }
    for key in given:
        if key not in parameters:
            advice = suggestion(key, parameters) if parameters else "this step has none"
            raise error_at((*place, key), f"unknown parameter `{key}`; {advice}")
    model = create_model(kind.__name__, __config__=ConfigDict(allow_inf_nan=False), **parameters)
    try:
        return model.model_validate(given).model_dump(exclude_unset=True)
    except ValidationError as error:
        first = error.errors()[0]
        message = f"{first['msg'].replace('Input should', 'should')}, not {first['input']!r:.60}"
        raise error_at((*place, first["loc"][0]), message) from None
