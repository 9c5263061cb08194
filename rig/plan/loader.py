"""Reads a plan file into validated scenarios."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from instruments.base.errors import InputError
from rig.model import Model, suggestion
from rig.plan import expansion
from rig.plan.overall import Overall
from rig.plan.scenario import Name, Scenario
from rig.shipped import BENCHES, PLANS, find
from rig.yaml_file import LinedDict, YamlFile, read_yaml

MAX_SCENARIOS = 10_000


class PlanHeader(Model):
    """The top level of a plan file."""

    schema_version: Literal[1] = Field(default=1, alias="schema")
    name: Name
    description: str = ""
    bench: str | None = None
    """The shipped twin to run on when no bench is given. A plan never names real hardware."""
    seed: int | None = Field(default=0, ge=0, lt=2**32)
    """Gives the same roads and twin occupants in every run; with `null`, each run draws one."""
    retries: int = Field(default=1, ge=0, le=10)
    """How often an `invalid` scenario is recorded again. A `fail` never is."""
    overall: Overall | None = None
    """Limits on the windows of several scenarios, pooled."""
    defaults: dict[str, Any] | None = None
    """Keys that every scenario starts from."""
    matrix: dict[str, Any] | None = None
    """A matrix that applies to every scenario."""
    scenarios: tuple[dict[str, Any], ...] | None = None

    @field_validator("bench")
    @classmethod
    def _is_shipped(cls, name: str | None) -> str | None:
        shipped = [file.stem for file in BENCHES.glob("*.yaml")]
        if name is not None and name not in shipped:
            raise ValueError(f"`{name}` is not a shipped bench; {suggestion(name, shipped)}")
        return name


@dataclass(frozen=True)
class Plan:
    header: PlanHeader
    scenarios: tuple[Scenario, ...]
    file: YamlFile
    lines: dict[str, int]  # by scenario id

    @property
    def name(self) -> str:
        return self.header.name

    def error(self, scenario: Scenario, message: str) -> InputError:
        return self.file.error(self.lines[scenario.id], f"scenario `{scenario.id}`: {message}")


def read_plan(name: str | Path, context: dict[str, Any]) -> Plan:
    """Read a plan and expand its defaults and matrices into scenarios.

    Args:
        name: A file's path, or the name of a shipped plan.
        context: What a plan is checked against: `metrics`, the names that it may limit, and
            `check_model(task, path)`. `rig.measure.plans.load_plan` supplies both.

    Raises:
        InputError: The plan is wrong. The message names the file and line.
    """
    file = read_yaml(find(name, PLANS))
    header = file.validate(PlanHeader, file.data, **context)
    if not header.scenarios:
        line = file.data.lines.get("scenarios", 1)
        raise file.error(line, "the plan has no scenarios; list at least one under `scenarios`")

    defaults = file.data.get("defaults") or LinedDict()
    if header.matrix:
        everywhere = LinedDict()
        everywhere.put("matrix", file.data["matrix"], file.data.lines["matrix"])
        defaults = expansion.merge(defaults, everywhere)
    written = file.data["scenarios"]
    merged = [expansion.merge(defaults, keys) for keys in written]
    total = 0
    for index, keys in enumerate(merged):
        total += expansion.count(file, keys)
        if total > MAX_SCENARIOS:
            message = f"the plan expands past the limit of {MAX_SCENARIOS:,} scenarios; split it"
            raise file.error(keys.lines.get("matrix", written.lines[index]), message)

    scenarios: list[Scenario] = []
    lines: dict[str, int] = {}
    for index, keys in enumerate(merged):
        line = written.lines[index]
        for expanded in expansion.expand(file, keys):
            scenario = file.validate(Scenario, expanded, line, **context)
            if scenario.id in lines:
                message = f"the id `{scenario.id}` is already used on line {lines[scenario.id]}"
                raise file.error(line, message)
            scenarios.append(scenario)
            lines[scenario.id] = line
    if header.overall is not None and not any(map(header.overall.covers, lines)):
        raise file.error(file.data.lines["overall"], "overall.scenarios: matches no scenario's id")
    return Plan(header, tuple(scenarios), file, lines)
