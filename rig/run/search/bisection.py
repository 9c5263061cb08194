"""Chooses the next level to try, from the verdicts so far."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from rig.results.record import Verdict
from rig.results.search import Outcome

_MIN_DIGITS = 3  # significant ones of a level, which is part of a scenario's id


@dataclass
class Bisection:
    """Bisects between two levels, either of which may be the one that passes.

    A level passes only if every trial at it passed. A trial that neither passes nor fails says
    nothing about the radar, and ends the search.

    Attributes:
        first: The level that is tried first.
        last: The other end.
        tolerance: The width at which the bracket is narrow enough, as a share of its lower end.
        repeats: Further trials wanted at each end of the final bracket.
        max_trials: The most trials in all. Narrowing comes before repeating.
        whole_numbers: The key takes only integers.
    """

    first: float
    last: float
    tolerance: float = 0.1
    repeats: int = 1
    max_trials: int = 8
    whole_numbers: bool = False
    verdicts: dict[float, list[Verdict]] = field(default_factory=dict)  # by level

    def add(self, level: float, verdict: Verdict) -> None:
        """Take a trial's verdict."""
        self.verdicts.setdefault(level, []).append(verdict)

    def next_level(self) -> float | None:
        """The level of the next trial, or None when the search is over."""
        if self._inconclusive or sum(map(len, self.verdicts.values())) >= self.max_trials:
            return None
        for end in (self.first, self.last):
            if end not in self.verdicts:
                return end
        if self.outcome != "bracketed":
            return None
        if (middle := self._middle()) is not None:
            return middle
        due = [each for each in self.bracket if len(self._at(each)) <= self.repeats]
        return min(due, key=lambda each: len(self._at(each)), default=None)

    @property
    def outcome(self) -> Outcome:
        if self._inconclusive or len(self.verdicts) < 2:
            return "stopped"
        if self._passes(self.first) != self._passes(self.last):
            return "bracketed"
        return "both_pass" if self._passes(self.first) else "both_fail"

    @property
    def bracket(self) -> tuple[float | None, float | None]:
        """Going from the passing end: the last level that passes, and the first that fails."""
        start = self.last if self._passes(self.last) and self._fails(self.first) else self.first
        passes_at = None
        for level in sorted(self.verdicts, key=lambda each: abs(each - start)):
            if self._fails(level):
                return passes_at, level
            if self._passes(level):
                passes_at = level
        return passes_at, None

    @property
    def is_narrow(self) -> bool:
        """Whether a bracket was found that needs no more halving."""
        return self.outcome == "bracketed" and self._middle() is None

    @property
    def _inconclusive(self) -> bool:
        return any(set(each) - {"pass", "fail"} for each in self.verdicts.values())

    def _at(self, level: float | None) -> list[Verdict]:
        return [] if level is None else self.verdicts.get(level, [])

    def _passes(self, level: float) -> bool:
        return "pass" in self._at(level) and not self._fails(level)

    def _fails(self, level: float) -> bool:
        return "fail" in self._at(level)

    def _middle(self) -> float | None:
        """The level that halves the bracket's ratio, or its width where it touches zero."""
        low, high = sorted(each for each in self.bracket if each is not None)
        if high - low <= self.tolerance * min(abs(low), abs(high)):
            return None
        middle = math.copysign(math.sqrt(low * high), low) if low * high > 0 else (low + high) / 2
        if self.whole_numbers:
            return float(round(middle)) if low < round(middle) < high else None
        rounded = (float(f"{middle:.{digits}g}") for digits in range(_MIN_DIGITS, 16))
        return next((each for each in rounded if abs(each - middle) < (high - low) / 50), None)
