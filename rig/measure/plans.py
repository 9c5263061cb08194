"""Reads plans and scenarios, checking their metrics and models against what can be measured."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rig.measure.catalogue import metrics
from rig.plan.loader import Plan, read_plan
from rig.plan.scenario import Scenario


def load_plan(name: str | Path) -> Plan:
    """Read and check a plan.

    Args:
        name: A file's path, or the name of a shipped plan.

    Raises:
        InputError: The plan is wrong. The message names the file and line.
    """
    return read_plan(name, _context())


def validate_scenario(keys: Mapping[str, Any] | None, folder: Path | None = None) -> Scenario:
    """Build a scenario from keys that come from outside a plan file.

    Args:
        keys: The scenario's keys, as in a plan.
        folder: Where its paths count from. None for a stored copy, whose files are not checked.

    Raises:
        ValidationError: A key is wrong, or a limit names an unknown metric.
    """
    return Scenario.model_validate(keys, context=_context() | {"folder": folder})


def _context() -> dict[str, Any]:
    return {"metrics": metrics(), "check_model": _check_model}


def _check_model(task: str, path: Path) -> None:
    from rig.measure.classifiers.model import load_classifier  # loads numpy
    from rig.measure.classifiers.task import find_task

    load_classifier(find_task(task), path)
