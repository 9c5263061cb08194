"""A scenario as `results.json` stores it, and back."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from instruments.base.errors import InputError
from rig.measure.plans import validate_scenario
from rig.model import updated
from rig.plan.scenario import Scenario
from rig.results.record import ScenarioRecord
from rig.run.inputs import Inputs


def define(scenario: Scenario, inputs: Inputs) -> dict[str, Any]:
    """Dump every key, defaults included. A replay's files are copied into its capture instead."""
    kept = inputs.keep(updated(scenario, replay=None))
    return updated(kept, replay=scenario.replay).model_dump(mode="json", by_alias=True)


def stored_scenario(run_dir: Path, record: ScenarioRecord) -> Scenario:
    """Rebuild a record's scenario, over the run's copies of its files. Raises InputError."""
    try:
        scenario = validate_scenario(record.definition)
    except ValidationError as error:
        problem = error.errors()[0]["msg"]
        raise InputError(f"{run_dir}: the stored `{record.id}` is damaged: {problem}") from None
    found = Inputs(run_dir).find(updated(scenario, replay=None))
    return updated(found, replay=scenario.replay)
