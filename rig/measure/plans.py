"""Reads plans and scenarios, checking their metrics and models against what can be measured."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rig.measure.catalogue import metrics
from rig.plan.loader import Plan, expand_plan
from rig.plan.scenario import Scenario
from rig.shipped import PLANS, find
from rig.yaml_file import parse_yaml, read_yaml


def load_plan(name: str | Path) -> Plan:
    """Read and check a plan.

    Args:
        name: A file's path, or the name of a shipped plan.

    Raises:
        InputError: The plan is wrong. The message names the file and line.
    """
    file = read_yaml(find(name, PLANS))
    if "devices" in file.data and "scenarios" not in file.data:
        message = "this is a bench file, not a plan; name the plan, and give this with --bench"
        raise file.error(file.data.lines["devices"], message)
    return expand_plan(file, _context())


def parse_stored_plan(name: str, text: str, superseded: bool = False) -> Plan:
    """Check a plan whose text a run has stored. The files that it names are not looked for.

    A plan that a reanalysis has `superseded` may hold a mistake that is refused in a new plan.
    """
    context = _context() | {"folder": None, "superseded": superseded}
    return expand_plan(parse_yaml(Path(name), text), context)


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
