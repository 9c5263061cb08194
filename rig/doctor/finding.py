"""The outcome of one check."""

from dataclasses import dataclass
from typing import Literal, Self


@dataclass(frozen=True)
class Finding:
    check: str
    found: str
    status: Literal["ok", "warning", "problem"] = "ok"
    cure: str = ""

    def problem_if(self, wrong: object, cure: str) -> Self:
        return type(self)(self.check, self.found, "problem", cure) if wrong else self

    def warning_if(self, wrong: object, cure: str) -> Self:
        return type(self)(self.check, self.found, "warning", cure) if wrong else self
