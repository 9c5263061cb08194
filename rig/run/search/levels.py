"""Makes the scenario of one trial: a planned one, with one key set to a level."""

from __future__ import annotations

from typing import Any

from pydantic import ValidationError

from instruments.base.errors import InputError
from rig.measure.plans import validate_scenario
from rig.plan.scenario import Scenario

_MAX_ID_START = 150  # leaves room in an id for the level


def at_level(scenario: Scenario, key: str, level: float, repeat: int = 0) -> Scenario:
    """Copy a scenario with one key changed, and check it as a plan's would be.

    Args:
        scenario: As planned.
        key: Dotted, as in a matrix. A number picks an item of a list, counting from 0.
        level: The key's value.
        repeat: How many trials this level has had.

    Raises:
        InputError: The key is unknown or takes no number, or the level is out of its range.
    """
    keys = scenario.model_dump(mode="json", by_alias=True, exclude_unset=True)
    _put(keys, key, int(level) if level.is_integer() else level)
    keys["id"] = f"{scenario.id[:_MAX_ID_START]}-{level:.12g}"
    if repeat:
        keys["id"] += f"-repeat-{repeat}"
    try:
        trial = validate_scenario(keys)
    except ValidationError as error:
        problem = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"scenario `{scenario.id}`: {key} = {level:g}: {problem}") from None
    if type(value_of(trial, key)) not in (int, float):
        raise InputError(f"--vary {key}: this key does not hold a number")
    return trial


def value_of(scenario: Scenario, key: str) -> Any:
    """Look up a dotted key. None where the scenario lacks it."""
    value: Any = scenario.model_dump(mode="json", by_alias=True)
    while key and isinstance(value, dict | list):
        name, key = _first_part(value, key)
        value = value[name] if isinstance(value, list) else value.get(name)
    return None if key else value


def _put(keys: Any, dotted: str, level: float) -> None:
    name, rest = _first_part(keys, dotted)
    if not rest:
        keys[name] = level
        return
    inner = keys[name] if isinstance(keys, list) else keys.setdefault(name, {})
    if not isinstance(inner, dict | list):  # `occupant: null` must not gain an occupant
        raise InputError(f"--vary: `{name}` has no key `{rest}` in this scenario")
    _put(inner, rest, level)


def _first_part(keys: dict[str, Any] | list[Any], dotted: str) -> tuple[Any, str]:
    """Split off the first key, which may hold dots itself, as a metric's name does."""
    if isinstance(keys, dict):
        for known in keys:
            if f"{dotted}.".startswith(f"{known}."):
                return known, dotted[len(known) + 1 :]
    name, _, rest = dotted.partition(".")
    if isinstance(keys, dict):
        return name, rest
    if not name.isdecimal() or int(name) >= len(keys):
        raise InputError(f"--vary: `{name}` is no place in a list of {len(keys)}; count from 0")
    return int(name), rest
