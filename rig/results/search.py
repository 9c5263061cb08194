"""The content of `search.json`: what `rig search` found for each scenario."""

from typing import Literal

from pydantic import Field

from rig.results.record import Stored, Verdict

SEARCH = "search.json"
Outcome = Literal["bracketed", "both_pass", "both_fail", "stopped"]


class SearchTrial(Stored):
    """One recording at one level. `scenario` is its id in `results.json`."""

    level: float
    verdict: Verdict
    scenario: str


class Search(Stored):
    """The search along one key of one scenario."""

    schema_version: Literal[1] = Field(default=1, alias="schema")
    scenario: str
    key: str
    outcome: Outcome
    passes_at: float | None  # the level nearest to `fails_at` at which every trial passed
    fails_at: float | None
    summary: str
    trials: tuple[SearchTrial, ...]
    emulated: bool


class Searches(Stored):
    """The searches of one run."""

    schema_version: Literal[1] = Field(default=1, alias="schema")
    searches: tuple[Search, ...]
