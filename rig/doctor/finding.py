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
    outcome: Literal["held", "failed", "untested"] | None = None  # where it is an assumption

    @property
    def label(self) -> str:
        return self.outcome or self.status

    def problem_if(self, condition: object, cure: str) -> Self:
        return type(self)(self.check, self.found, "problem", cure) if condition else self

    def warning_if(self, condition: object, cure: str) -> Self:
        return type(self)(self.check, self.found, "warning", cure) if condition else self


def assumption(claim: str, held: bool | None, cure: str = "", how: str = "") -> Finding:
    """The finding on an unconfirmed assumption.

    Args:
        claim: What the rig assumes.
        held: Whether it was so; None if that could not be seen.
        cure: What follows if it was not.
        how: How to test it. Left out, it waits for the device's other problems to be cured.
    """
    if held is None:
        return Finding("assumption", claim, "ok", how or "cure its problems first", "untested")
    if held:
        return Finding("assumption", claim, outcome="held")
    return Finding("assumption", claim, "warning", cure, "failed")
