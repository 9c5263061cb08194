"""Reads a plan file into validated scenarios."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field

from instruments.base.errors import InputError
from rig.model import InputPath, Model, suggestion
from rig.plan import expansion
from rig.plan.overall import Overall
from rig.plan.requirements import read_requirements
from rig.plan.scenario import Name, Properties, Scenario, ShippedBench
from rig.results.record import RequirementList
from rig.shipped import DEFAULT_BENCH
from rig.yaml_file import LinedDict, YamlFile

MAX_SCENARIOS = 10_000
MAX_SEGMENTS = 50_000  # of all scenarios together
MAX_VALUES = 1_000_000  # likewise, with defaults and matrices applied
_MAX_SUGGESTED_IDS = 200


class PlanHeader(Model):
    """The top level of a plan file."""

    schema_version: Literal[1] = Field(default=1, alias="schema")
    """The version of the file's format."""
    name: Name
    """Names the run, and groups its runs in the history."""
    description: str = ""
    """What the plan is for, for its readers."""
    bench: ShippedBench | None = None
    """The shipped twin to run on when no bench is given. A plan never names real hardware."""
    seed: int | None = Field(default=0, ge=0, lt=2**32)
    """Gives the same roads and twin occupants in every run; with `null`, each run draws one."""
    retries: int = Field(default=1, ge=0, le=10)
    """How often an `invalid` scenario is recorded again. A `fail` never is."""
    ask_for: tuple[Literal["serial", "operator"], ...] = ()
    """What a run must be told, by `--serial` and `--operator` or else at a prompt."""
    requirements: InputPath | None = None
    """A CSV or ReqIF list of requirements. The reports show those that have no test."""
    properties: Properties = Field(default_factory=dict)
    """Names and texts for the test suite in `junit.xml`."""
    overall: Overall | None = None
    """Limits on the windows of several scenarios, pooled."""
    defaults: dict[str, Any] | None = None
    """Keys that every scenario starts from."""
    matrix: dict[str, Any] | None = None
    """A matrix that applies to every scenario."""
    scenarios: tuple[dict[str, Any], ...] | None = None
    """What to record and judge, in this order."""


@dataclass(frozen=True)
class Plan:
    header: PlanHeader
    scenarios: tuple[Scenario, ...]
    file: YamlFile
    lines: dict[str, int]  # by scenario id
    requirements: RequirementList | None = None  # None too in a stored plan

    @property
    def name(self) -> str:
        return self.header.name

    def twin_of(self, scenario: Scenario) -> str:
        """Name the shipped bench that a scenario runs on when no bench is given."""
        return scenario.bench or self.header.bench or DEFAULT_BENCH.stem

    def error(self, scenario: Scenario, message: str) -> InputError:
        return self.file.error(self.lines[scenario.id], f"scenario `{scenario.id}`: {message}")


def expand_plan(file: YamlFile, context: dict[str, Any]) -> Plan:
    """Check a plan and expand its defaults and matrices into scenarios.

    Args:
        file: The plan, parsed.
        context: What a plan is checked against: `metrics`, the names that it may limit, and
            `check_model(task, path)`. `rig.measure.plans.load_plan` supplies both.

    Raises:
        InputError: The plan is wrong. The message names the file and line.
    """
    header = file.validate(PlanHeader, file.data, **context)
    if not header.scenarios:
        line = file.data.lines.get("scenarios", 1)
        raise file.error(line, "the plan has no scenarios; list at least one under `scenarios`")

    _check_size(file)
    scenarios: list[Scenario] = []
    lines: dict[str, int] = {}
    for line, keys in _with_defaults(file):
        for expanded in expansion.expand(file, keys):
            scenario = file.validate(Scenario, expanded, line, **context)
            if scenario.id in lines:
                message = f"the id `{scenario.id}` is already used on line {lines[scenario.id]}"
                raise file.error(line, message)
            scenarios.append(scenario)
            lines[scenario.id] = line
    unmatched = header.overall.unmatched(lines) if header.overall else []
    if unmatched and not context.get("superseded"):
        pattern = unmatched[0]
        advice = suggestion(pattern, list(lines)[:_MAX_SUGGESTED_IDS])
        line = file.data["overall"].lines["scenarios"]
        raise file.error(line, f"overall.scenarios: `{pattern}` matches no scenario's id; {advice}")
    is_stored = "folder" in context and context["folder"] is None
    listed = None if is_stored else header.requirements
    return Plan(
        header, tuple(scenarios), file, lines, read_requirements(listed) if listed else None
    )


def _with_defaults(file: YamlFile) -> Iterator[tuple[int, LinedDict]]:
    """Yield each written scenario's line, and its keys over the defaults and the plan's matrix."""
    defaults = file.data.get("defaults") or LinedDict()
    if file.data.get("matrix"):
        everywhere = LinedDict()
        everywhere.put("matrix", file.data["matrix"], file.data.lines["matrix"])
        defaults = expansion.merge(defaults, everywhere)
    written = file.data["scenarios"]
    for index, keys in enumerate(written):
        yield written.lines[index], expansion.merge(defaults, keys)


def _check_size(file: YamlFile) -> None:
    """Refuse a plan that expands too far, before any of its scenarios is built."""
    scenarios = segments = values = 0

    def refuse(line: int, limit: int, what: str) -> InputError:
        return file.error(line, f"the plan expands past the limit of {limit:,} {what}; split it")

    for line, keys in _with_defaults(file):
        scenarios += expansion.count(file, keys)
        if scenarios > MAX_SCENARIOS:
            raise refuse(keys.lines.get("matrix", line), MAX_SCENARIOS, "scenarios")
        for expanded in expansion.expand(file, keys):
            if isinstance(expanded.get("segments"), list):
                segments += len(expanded["segments"])
            values += _count_values(expanded)
            if segments > MAX_SEGMENTS:
                raise refuse(line, MAX_SEGMENTS, "segments in all")
            if values > MAX_VALUES:
                raise refuse(line, MAX_VALUES, "values in all")


def _count_values(value: Any) -> int:
    if isinstance(value, dict | list):
        return 1 + sum(map(_count_values, value.values() if isinstance(value, dict) else value))
    return 1
