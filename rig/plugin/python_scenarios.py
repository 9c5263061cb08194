"""Scenarios that Python tests run through the `rig_scenario` fixture."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import pytest
from pydantic import ValidationError

from dsp.signals import Recording
from instruments.base.errors import InputError
from rig.capture.files import open_capture
from rig.measure.plans import validate_scenario
from rig.model import updated
from rig.plugin.items import outcome_text
from rig.results.record import ScenarioRecord
from rig.run.job import plan_job
from rig.run.run import Run

_RETRIES = 1


@dataclass(frozen=True)
class ScenarioResult:
    """A scenario that met its limits, for a test to look at more closely."""

    record: ScenarioRecord
    capture: Path

    @property
    def values(self) -> dict[str, float | None]:
        """Every metric of the whole scenario, with a limit or not."""
        measured = (*self.record.measurements, *self.record.observations)
        return {each.name: each.value for each in measured if each.segment is None}

    @cached_property
    def recording(self) -> Recording:
        """The aligned signals, in scenario time."""
        return open_capture(self.capture).recording


class ScenarioRunner(Protocol):
    def __call__(self, **keys: Any) -> ScenarioResult: ...


class PythonScenarios:
    """Each test is in the record before it starts, so one that breaks or is skipped is no pass."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._ids: dict[pytest.Item, list[str]] = {}

    def covers(self, item: pytest.Item) -> bool:
        return "rig_scenario" in getattr(item, "fixturenames", ())

    def plan(self, items: Sequence[pytest.Item]) -> None:
        for item in (each for each in items if self.covers(each) and each not in self._ids):
            self._ids[item] = [self._free_id(item.name)]
            reason = "its test did not come to run a scenario"
            self._run.journal.put(ScenarioRecord(id=self._ids[item][0], reasons=(reason,)))

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        self.plan([item])

    def runner(self, item: pytest.Item) -> ScenarioRunner:
        def run_scenario(**keys: Any) -> ScenarioResult:
            __tracebackhide__ = True
            record = self._perform(item, keys)
            if record.verdict != "pass" or record.capture is None:
                pytest.fail(outcome_text(record), pytrace=False)
            return ScenarioResult(record, self._run.journal.run_dir / record.capture)

        return run_scenario

    def _perform(self, item: pytest.Item, keys: dict[str, Any]) -> ScenarioRecord:
        ids, scenarios = self._ids[item], self._run.journal.scenarios
        reserved = ids.pop() if ids[-1] not in self._run.jobs else None
        if reserved is not None and "id" in keys:
            del scenarios[reserved]
        scenario_id = reserved if reserved and "id" not in keys else None
        ids.append(scenario_id or self._free_id(str(keys.get("id", item.name))))
        self._run.journal.put(ScenarioRecord(id=ids[-1]))
        try:
            scenario = validate_scenario(keys | {"id": ids[-1]}, item.path.parent)
            self._run.add(plan_job(scenario, self._run.spec.seed, item.nodeid, _RETRIES))
        except ValidationError as error:
            first = error.errors()[0]
            problem = ": ".join(filter(None, (".".join(map(str, first["loc"])), first["msg"])))
        except InputError as error:
            problem = str(error)
        else:
            return self._run.perform(ids[-1])
        self._run.store_result(
            refused := ScenarioRecord(id=ids[-1], reasons=(f"refused: {problem}",))
        )
        return refused

    def _free_id(self, name: str) -> str:
        taken, name = self._run.journal.scenarios, name[:190]
        names = (name if n == 1 else f"{name}-{n}" for n in range(1, len(taken) + 2))
        return next(each for each in names if each not in taken)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        """What the test asserts after its scenario has passed is one more limit."""
        report = yield
        if (
            item in self._ids
            and call.excinfo is not None
            and not call.excinfo.errisinstance(pytest.skip.Exception)
        ):
            record = self._run.journal.scenarios[self._ids[item][-1]]
            if record.verdict == "pass":
                record = updated(record, python_failure=call.excinfo.exconly().splitlines()[0])
                reasons = record.python_failure_reasons
                self._run.journal.put(updated(record, verdict="fail", reasons=reasons))
        return report
