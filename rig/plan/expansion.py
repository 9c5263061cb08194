"""Applies a plan's defaults and matrices, keeping the line that each value came from."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

from rig.yaml_file import MAX_DEPTH, LinedDict, LinedList, YamlFile

MAX_REPEATS = 10_000

Variant = tuple[str, LinedDict]  # its part of the scenario's id, and the keys that it sets


def merge(base: LinedDict, over: LinedDict, whole_values: bool = False) -> LinedDict:
    """Lay `over` on `base`. A limit or matrix axis is replaced whole, and null drops it."""
    merged = LinedDict()
    for key, value in base.items():
        merged.put(key, value, base.lines[key])
    for key, value in over.items():
        if whole_values and value is None and key in base:
            del merged[key]
            continue
        if not whole_values and isinstance(value, LinedDict):
            below = base.get(key)
            if isinstance(below, LinedDict):
                value = merge(below, value, whole_values=key in ("limits", "matrix"))
        merged.put(key, value, over.lines[key])
    return merged


def count(file: YamlFile, scenario: LinedDict) -> int:
    """How many scenarios this one expands into, without expanding it."""
    combinations = math.prod(len(values) for values in _matrix(file, scenario).values())
    return combinations * _repeats(file, scenario)


def expand(file: YamlFile, scenario: LinedDict) -> Iterator[LinedDict]:
    """One scenario for each combination of the matrix, its labels joined to the id, repeated."""
    matrix = _matrix(file, scenario)
    for combination in itertools.product(*(_variants(file, matrix, key) for key in matrix)):
        expanded = merge(scenario, LinedDict())
        for _, keys in combination:
            expanded = merge(expanded, keys)
        expanded.pop("matrix", None)
        if combination and isinstance(expanded.get("id"), str):
            expanded["id"] = "-".join([expanded["id"], *(label for label, _ in combination)])
        yield from _repeated(file, expanded)


def _repeats(file: YamlFile, scenario: LinedDict) -> int:
    repeats = scenario.get("repeat", 1)
    if type(repeats) is not int or not 1 <= repeats <= MAX_REPEATS:
        message = f"repeat: expected a whole number from 1 to {MAX_REPEATS:,}"
        raise file.error(scenario.lines["repeat"], message)
    return repeats


def _repeated(file: YamlFile, scenario: LinedDict) -> Iterator[LinedDict]:
    """Each trial has its own id, and so its own seed. A stated seed rises by 1 with each."""
    repeats = _repeats(file, scenario)
    if repeats > 1 and scenario.get("replay"):
        message = "repeat: a file gives the same answer each time; list one scenario for each file"
        raise file.error(scenario.lines["repeat"], message)
    for index in range(repeats):
        trial = merge(scenario, LinedDict())
        trial.pop("repeat", None)
        if repeats > 1 and isinstance(trial.get("id"), str | int):
            trial["id"] = f"{trial['id']}-trial{index + 1}"
        if type(trial.get("seed")) is int and index:
            trial["seed"] = (trial["seed"] + index) % 2**32
        yield trial


def _matrix(file: YamlFile, scenario: LinedDict) -> LinedDict:
    matrix = scenario.get("matrix") or LinedDict()
    if not isinstance(matrix, LinedDict):
        raise file.error(scenario.lines["matrix"], "matrix: expected `key: [values]` lines")
    for key, values in matrix.items():
        if not isinstance(values, LinedList | LinedDict) or not values:
            message = f"matrix.{key}: expected a list of values, or named variants"
            raise file.error(matrix.lines[key], message)
    return matrix


def _variants(file: YamlFile, matrix: LinedDict, key: str) -> list[Variant]:
    values = matrix[key]
    if isinstance(values, LinedDict):
        for label, keys in values.items():
            if not isinstance(keys, LinedDict | None):
                message = f"matrix.{key}.{label}: expected the keys that this variant sets"
                raise file.error(values.lines[label], message)
        return [(label, keys or LinedDict()) for label, keys in values.items()]
    if key.count(".") > MAX_DEPTH:
        raise file.error(matrix.lines[key], f"nested deeper than the limit of {MAX_DEPTH} levels")
    return [
        (_label(value) or str(index + 1), _nest(key, value, values.lines[index]))
        for index, value in enumerate(values)
    ]


def _label(value: Any) -> str:
    """A value as part of an id, or nothing where it is too involved for one."""
    if isinstance(value, dict | list):
        parts = list(value.values()) if isinstance(value, dict) else value
        simple = len(parts) <= 3 and not any(isinstance(part, dict | list) for part in parts)
        return "-".join(map(_label, parts)) if simple else ""
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def _nest(dotted: str, value: Any, line: int) -> LinedDict:
    key, _, rest = dotted.partition(".")
    nested = LinedDict()
    nested.put(key, _nest(rest, value, line) if rest else value, line)
    return nested
