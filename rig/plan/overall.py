"""Limits on the windows of several scenarios, pooled."""

from collections.abc import Collection
from fnmatch import fnmatchcase
from typing import Self

from pydantic import Field, model_validator

from dsp.agreement import STATISTICS
from rig.model import Model, error_at
from rig.plan.decision import Decision, Limit
from rig.plan.limit_sets import LimitSets, with_sets
from rig.plan.scenario import Limits, Name

RATES = ("heart_rate", "breathing_rate")


def _matches(scenario_id: str, pattern: str) -> bool:
    return scenario_id == pattern or fnmatchcase(scenario_id, pattern)


class Overall(Model):
    """What the scenarios must achieve together."""

    limits: Limits = Field(default_factory=dict)
    """Any `heart_rate.*` or `breathing_rate.*` metric of agreement."""
    limit_sets: LimitSets = ()
    """Named groups of limits. One under `limits` wins."""
    scenarios: tuple[str, ...] = Field(default=("*",), min_length=1)
    """The ids to pool. `*` and `?` are wildcards, and each entry must match a scenario."""
    requirement: Name | None = None
    """The id of the requirement that these limits verify."""
    min_subjects: int | None = Field(default=None, ge=1)
    """People, told apart by `occupant.subject`. With fewer the run is `invalid`."""
    min_minutes: float | None = Field(default=None, gt=0)
    """Time with a usable reference, each recording counted once. With less it is `invalid`."""
    decision: Decision | None = None
    """That of the plan's defaults when left out."""

    def all_limits(self) -> dict[str, Limit]:
        return with_sets(self.limit_sets, self.limits)

    def covers(self, scenario_id: str) -> bool:
        return any(_matches(scenario_id, pattern) for pattern in self.scenarios)

    def unmatched(self, ids: Collection[str]) -> list[str]:
        """List the entries of `scenarios` that match none of these ids."""
        return [p for p in self.scenarios if not any(_matches(each, p) for each in ids)]

    @model_validator(mode="after")
    def _limits_can_be_pooled(self) -> Self:
        if not self.all_limits():
            raise ValueError("give `limits` or `limit_sets`, or remove `overall`")
        for name in self.limits:
            rate, _, statistic = name.partition(".")
            if rate not in RATES or statistic not in STATISTICS:
                message = f"`{name}` cannot be pooled; limit it in each scenario instead"
                raise error_at(("limits", name), message)
        return self
