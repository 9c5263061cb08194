"""The outcome of one check."""

from dataclasses import dataclass
from typing import Literal, Self


@dataclass(frozen=True)
class Finding:
    """What was checked, what was found, how serious it is, and its remedy."""

    check: str
    found: str
    status: Literal["ok", "warning", "problem"] = "ok"
    cure: str = ""

    def problem_if(self, condition: object, cure: str) -> Self:
        return type(self)(self.check, self.found, "problem", cure) if condition else self

    def warning_if(self, condition: object, cure: str) -> Self:
        return type(self)(self.check, self.found, "warning", cure) if condition else self
