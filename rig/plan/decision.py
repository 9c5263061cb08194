"""Limits, and the rule that turns a measurement into a verdict."""

from typing import Self

from pydantic import model_validator

from rig.model import Model


class Limit(Model):
    """Bounds on one metric, in its own unit. A value on the bound passes."""

    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _bounds_something(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("a limit needs `min`, `max` or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min {self.min:g} is above max {self.max:g}")
        return self
