"""Plans and scenarios as pytest's nodes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pytest

from rig.report.wording import run_name
from rig.results.record import RunRecord, ScenarioRecord, worst
from rig.run.job import Job

RECORD = "vitalrig_record"  # the attribute of a test report that carries a record, as JSON

Perform = Callable[[Job], ScenarioRecord]


def outcome_text(record: ScenarioRecord) -> str:
    return f"{record.verdict}: " + "\n".join(record.reasons)


def run_failures(record: RunRecord, a_test_failed: bool) -> Iterator[pytest.TestReport]:
    """Yield the reports of a failed case for what no scenario of this session has failed.

    That is a limit across scenarios, or else whatever keeps the run from passing, such as a
    scenario that failed before `--resume`. Without it, pytest's own reports would show a pass.
    """
    across = worst([*(m.verdict for m in record.measurements if m.verdict), "pass"])
    if across != "pass":
        name, text = "(overall)", f"{across}: " + "\n".join(record.reasons)
    elif record.verdict != "pass" and not a_test_failed:
        missed = [f"{s.id}: {outcome_text(s)}" for s in record.scenarios if s.verdict != "pass"]
        name, text = "(run)", f"{record.verdict}: " + "\n".join([*record.reasons, *missed])
    else:
        return
    plan = record.plans[-1].name if record.plans else run_name(record)
    case: dict[str, Any] = {
        "nodeid": f"{plan}::{name}",
        "location": (plan, None, name),
        "keywords": {},
    }
    yield pytest.TestReport(**case, outcome="passed", longrepr=None, when="setup")
    yield pytest.TestReport(**case, outcome="failed", longrepr=text, when="call")
    yield pytest.TestReport(**case, outcome="passed", longrepr=None, when="teardown")


class PlanFile(pytest.Collector):
    """Not a `File`, so that no other plugin takes a plan for a module of its own."""

    def __init__(self, *, jobs: Iterable[Job], perform: Perform, **node: Any) -> None:
        super().__init__(**node)
        self._jobs, self._perform = jobs, perform

    def collect(self) -> Iterator[ScenarioItem]:
        for job in self._jobs:
            name = job.scenario.id
            yield ScenarioItem.from_parent(self, name=name, job=job, perform=self._perform)


class ScenarioItem(pytest.Item):
    """Passes only with the verdict `pass`. It is never skipped, as a skip polls like success."""

    def __init__(self, *, job: Job, perform: Perform, **node: Any) -> None:
        super().__init__(**node)
        self.job, self._perform = job, perform
        self.extra_keyword_matches.update(job.record.requirements)
        self.user_properties += [("requirement", name) for name in job.record.requirements]

    def runtest(self) -> None:
        record = self._perform(self.job)
        if record.verdict != "pass":
            pytest.fail(outcome_text(record), pytrace=False)

    def reportinfo(self) -> tuple[Any, int | None, str]:
        line = self.job.origin.rpartition(":")[2]
        return self.path, int(line) - 1 if line.isdigit() else 0, self.name
