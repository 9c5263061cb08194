"""One scenario as a unit of work, which can be sent to a worker."""

from __future__ import annotations

import hashlib
import re

from rig.plan.scenario import Scenario
from rig.results.record import ScenarioRecord, Stored

PLANNED = "planned, but the run ended before it had a verdict"
_PLAIN_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9][a-z0-9_-]{0,79}")


class Job(Stored):
    scenario: Scenario
    record: ScenarioRecord  # as planned, or as an earlier try left it
    origin: str  # file and line, for errors
    plan_sha256: str | None = None  # None for a Python test's scenario
    retries: int = 0
    recorded: bool = False  # its capture exists, and is only to be judged
    twin: int | None = None  # the only bench that it may run on, where its plan chose the bench
    benches: tuple[int, ...] = ()  # those that can run it, by their place in the run's list

    @property
    def id(self) -> str:
        return self.record.id

    @property
    def needs_bench(self) -> bool:
        return self.scenario.replay is None and not self.recorded


def plan_job(scenario: Scenario, run_seed: int, origin: str, retries: int, prefix: str = "") -> Job:
    """Make the job of a planned scenario.

    Args:
        scenario: With defaults and matrix applied.
        run_seed: With the id, it gives the scenario's seed, whatever the order or selection.
        origin: The plan's file and line, for errors.
        retries: How often an invalid capture is recorded again.
        prefix: Goes in front of the id.
    """
    drawn = int.from_bytes(hashlib.sha256(f"{run_seed}/{scenario.id}".encode()).digest()[:4])
    record = ScenarioRecord(
        id=prefix + scenario.id,
        title=scenario.title,
        requirements=scenario.requirements,
        reasons=(PLANNED,),
        seed=drawn if scenario.seed is None else scenario.seed,
    )
    return Job(scenario=scenario, record=record, origin=origin, retries=retries)


def file_name(text: str) -> str:
    """A name for any file system, which differs for different texts."""
    if _PLAIN_NAME.fullmatch(text):
        return text
    readable = re.sub(r"[^a-z0-9_]+", "-", text.lower()).strip("-")[:60]
    return f"{readable}-{hashlib.sha256(text.encode()).hexdigest()[:8]}".lstrip("-")


def is_finished(record: ScenarioRecord) -> bool:
    """Whether it was judged, so that a resumed run must not repeat it."""
    return record.verdict in ("pass", "fail") or record.series is not None
