"""Limits, and the rule that turns a measurement into a verdict."""

import math
from dataclasses import dataclass
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from rig.model import Model

MARGINAL_SHARE = 0.1  # of the room that a limit gives


class Limit(Model):
    """Bounds on one metric, in its own unit. A value on the bound passes."""

    min: float | None = None
    """The lowest value that passes."""
    max: float | None = None
    """The highest value that passes."""
    guard_band: float | None = Field(default=None, ge=0)
    """A fixed guard band for this limit, in its unit, in place of what `decision` gives."""

    @model_validator(mode="after")
    def _bounds_something(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("a limit needs `min`, `max` or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min {self.min:g} is above max {self.max:g}")
        return self

    def margin(self, low: float, high: float) -> float:
        """How far the range from `low` to `high` stays inside; negative beyond a bound."""
        return min(
            math.inf if self.min is None else low - self.min,
            math.inf if self.max is None else self.max - high,
        )

    def is_close(self, value: float, unit: str) -> bool:
        """Whether a value is within the limit, but in the last tenth of the room that it gives.

        The room reaches from the bound to the best value: the middle between two bounds, 100 %
        or 1 for a share with a minimum, and otherwise 0.
        """
        whole = {"%": 100.0, "": 1.0}.get(unit, -math.inf)
        if self.min is not None and self.max is not None:
            room = (self.max - self.min) / 2
        elif self.min is not None and 0 < self.min <= whole:
            room = whole - self.min
        else:
            room = abs(self.min or self.max or 0.0)
        return room > 0 and 0 <= self.margin(value, value) <= MARGINAL_SHARE * room * (1 + 1e-9)


class Decision(Model):
    """How uncertainty enters a verdict, after ILAC-G8. `decision: guard_band` is short for it."""

    rule: Literal["simple", "guard_band"] = "simple"
    """`simple`: the value must be within the limit. `guard_band`: so must its 95 % interval."""
    guard_factor: float = Field(default=1.0, gt=0, le=10)
    """The guard band, as a multiple of the distance from the value to the end of its interval."""
    heart_reference_bpm: float = Field(default=0.1, ge=0)
    """Bound (95 %) on an offset common to all the reference's heart rates. It widens intervals."""
    breathing_reference_bpm: float = Field(default=0.1, ge=0)
    """The same for its breathing rates."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"rule": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _factor_has_a_band(self) -> Self:
        if self.rule == "simple" and self.guard_factor != 1:
            raise ValueError("`guard_factor` has no effect without `rule: guard_band`")
        return self

    def reference_uncertainty_bpm(self, metric: str) -> float:
        return self.heart_reference_bpm if "heart" in metric else self.breathing_reference_bpm

    def describe(self) -> str:
        """The rule and its risk, as a report states them."""
        if self.rule == "simple":
            return (
                "Simple acceptance: a value within its limit passes. The risk of a false "
                "acceptance reaches 50 % at the limit."
            )
        risk_pct = 50 * math.erfc(1.96 * self.guard_factor / math.sqrt(2))
        return (
            f"Guard band of {self.guard_factor:g} × U, where U reaches from the value to the end "
            "of its 95 % interval: a value inside the band fails. For a "
            f"normal error the risk of a false acceptance is at most {risk_pct:.2g} %. It is "
            "higher where dropouts or errors come in runs, and far higher if the recording lasts "
            "less than fifty such runs."
        )


@dataclass(frozen=True)
class Outcome:
    """What a rule made of one value."""

    verdict: Literal["pass", "fail", "invalid"]
    margin: float  # from the value to the nearer bound; negative beyond it
    note: str = ""  # why a value within its limit did not pass


def decide(
    value: float, interval: tuple[float, float] | None, limit: Limit, decision: Decision
) -> Outcome:
    """Judge a value against its limit."""
    if not math.isfinite(value):
        return Outcome("invalid", 0.0, note="the value is not a finite number")
    margin = limit.margin(value, value)
    if margin < 0:
        return Outcome("fail", margin)
    guarded = decision.rule == "guard_band" or limit.guard_band is not None
    if limit.guard_band is not None:
        below = above = limit.guard_band
    elif interval is not None and all(map(math.isfinite, interval)):
        below = decision.guard_factor * max(0.0, value - interval[0])
        above = decision.guard_factor * max(0.0, interval[1] - value)
    elif guarded:
        note = "it has no interval to set a guard band by; give its limit a fixed `guard_band`"
        return Outcome("invalid", margin, note=note)
    else:
        return Outcome("pass", margin)
    shortfall = -limit.margin(value - below, value + above)
    if guarded and shortfall > 1e-12:
        return Outcome("fail", margin, f"it lies {shortfall:.3g} inside the guard band")
    return Outcome("pass", margin)
