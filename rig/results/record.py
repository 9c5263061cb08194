"""The content of `results.json`. A field added later needs a default, so old runs still open."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date, datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

Verdict = Literal["pass", "fail", "invalid", "not_run"]
UnderTest = Literal["device", "user_chain", "builtin_chain"]
_WORST_FIRST: tuple[Verdict, ...] = ("fail", "invalid", "not_run", "pass")
EXIT_STATUS: dict[Verdict, int] = {"pass": 0, "fail": 1, "invalid": 3, "not_run": 3}
_PYTHON_FAILURE = "its Python test failed: "
RULES = 2
"""The version of the rules and built-in algorithms that judge. `rig.certify.rules` lists them."""


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict of a whole. Nothing judged is not a pass."""
    return min(verdicts, key=_WORST_FIRST.index, default="not_run")


class Stored(BaseModel):
    """Base of stored records. Write them with `by_alias=True`."""

    model_config = ConfigDict(frozen=True, populate_by_name=True, allow_inf_nan=False)


class Measurement(Stored):
    name: str
    value: float | None
    unit: str
    min: float | None = None
    max: float | None = None
    verdict: Verdict | None = None  # None where there is no limit
    segment: str | None = None  # None for the whole scenario
    margin: float | None = None  # to the nearer limit; negative beyond it
    interval: tuple[float, float] | None = None  # 95 %
    marginal: bool = False  # within its limit, but close to it
    worst_s: tuple[float, float] | None = None  # when the device was furthest off
    default_limit: bool = False  # the rig added this limit, not the plan
    note: str = ""


class StreamQuality(Stored):
    """How well one device was recorded and aligned. Its time t is `offset_s + scale * t`."""

    device: str
    samples: int
    lost: int
    method: str  # "marker", "host clock", or how replayed files were aligned
    offset_s: float = 0.0
    scale: float = 1.0
    drift_ppm: float | None = None
    uncertainty_s: float | None = None  # bound on the alignment error; None when unknown


class DeviceRecord(Stored):
    name: str
    driver: str
    model: str
    serial: str = ""
    firmware: str = ""
    firmware_sha256: str | None = None
    calibration_due: date | None = None
    emulated: bool = False
    fault_codes_before: tuple[str, ...] | None = None  # the scenario; None where none are read
    fault_codes_after: tuple[str, ...] | None = None


class Attempt(Stored):
    """An earlier try at a scenario, which was invalid and so repeated."""

    verdict: Verdict
    reasons: tuple[str, ...]
    started_at: datetime | None = None
    capture: str | None = None


class ScenarioRecord(Stored):
    id: str
    title: str = ""
    requirements: tuple[str, ...] = ()
    verdict: Verdict = "not_run"
    reasons: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    measurements: tuple[Measurement, ...] = ()  # those with a limit
    observations: tuple[Measurement, ...] = ()  # all the others
    streams: tuple[StreamQuality, ...] = ()
    devices: tuple[DeviceRecord, ...] = ()
    attempts: tuple[Attempt, ...] = ()
    source: Literal["twin", "hardware", "replay"] | None = None
    under_test: UnderTest | None = None  # whose outputs were judged; None if nothing was
    bench: str | None = None
    seed: int | None = None
    started_at: datetime | None = None
    duration_s: float | None = None
    capture: str | None = None  # folder, relative to the run's
    series: str | None = None  # .npz file, relative to the run's folder
    definition: dict[str, Any] = Field(default_factory=dict)  # the scenario, defaults filled in
    python_failure: str | None = None  # what its Python test raised; no capture can overturn it

    @property
    def python_failure_reasons(self) -> tuple[str, ...]:
        """The reason that `python_failure` gives, if there is one."""
        return () if self.python_failure is None else (_PYTHON_FAILURE + self.python_failure,)

    @model_validator(mode="before")
    @classmethod
    def _read_older_python_failure(cls, data: Any) -> Any:
        """Earlier releases stored it only as a reason."""
        if not isinstance(data, dict) or "python_failure" in data:
            return data
        reasons = data.get("reasons")
        for reason in reasons if isinstance(reasons, list | tuple) else ():
            if str(reason).startswith(_PYTHON_FAILURE):
                return data | {"python_failure": reason.removeprefix(_PYTHON_FAILURE)}
        return data


class SourceFile(Stored):
    """A plan or bench as it was written."""

    name: str
    text: str
    sha256: str
    title: str = ""  # the name that the file gives itself


class Change(Stored):
    """A value further from its earlier level than run-to-run scatter explains."""

    scenario: str
    name: str
    segment: str | None = None
    unit: str
    value: float
    usual: float  # the mean of the earlier runs
    scatter: float | None = None  # their standard deviation; None for a single run
    runs: int


class PreviousResult(Stored):
    """A scenario's result in the latest earlier run that had it."""

    scenario: str
    run_id: str
    verdict: Verdict
    measurements: tuple[Measurement, ...] = ()
    series: str | None = None  # a copy of its rates, relative to this run's folder


class Requirement(Stored):
    id: str
    title: str = ""


class RequirementList(Stored):
    """The requirements in a file that a plan names."""

    name: str
    sha256: str
    requirements: tuple[Requirement, ...]


class Baseline(Stored):
    """The comparison with earlier runs. It never changes a verdict."""

    source: str
    compared: int  # values that had enough history to be compared
    changes: tuple[Change, ...] = ()
    vanished: tuple[str, ...] = ()  # scenarios that earlier runs of the plan had
    other_source: int = 0  # values left out, as twin, hardware and replay are never compared
    previous: tuple[PreviousResult, ...] = ()


class FirstAnalysis(Stored):
    """How a reanalysed run's captures were judged when they were recorded."""

    run_id: str
    verdict: Verdict
    scenarios: dict[str, Verdict]


class Pooling(Stored):
    """A plan's `overall` section, as `judge_overall` was given it."""

    overall: dict[str, Any]
    decision: dict[str, Any]
    scenarios: tuple[str, ...]  # ids of the records passed in


class RunRecord(Stored):
    schema_version: Literal[1] = Field(default=1, alias="schema")
    run_id: str
    verdict: Verdict = "not_run"
    emulated: bool = False
    finished: bool = False  # False while running, and after an interruption or crash
    selection: str | None = None  # the filter that left planned scenarios out
    started_at: datetime
    finished_at: datetime | None = None
    seed: int
    plans: tuple[SourceFile, ...] = ()
    benches: tuple[SourceFile, ...] = ()
    versions: dict[str, str] = Field(default_factory=dict)
    scenarios: tuple[ScenarioRecord, ...] = ()
    measurements: tuple[Measurement, ...] = ()  # limits that apply across scenarios
    reasons: tuple[str, ...] = ()
    poolings: tuple[Pooling, ...] = ()
    requirement_lists: tuple[RequirementList, ...] = ()
    properties: dict[str, str] = Field(default_factory=dict)  # of the plans, for JUnit
    baseline: Baseline | None = None
    unit_serial: str = ""  # of the unit under test, as the operator gave it
    operator: str = ""
    observations: tuple[Measurement, ...] = ()  # across scenarios, without a limit
    derived_from: str | None = None  # the run whose captures were analysed again
    first_analysis: FirstAnalysis | None = None
    changes: tuple[str, ...] = ()  # of a reanalysis, from the first analysis
    warnings: tuple[str, ...] = ()  # about the run as a whole
    rules: int = 1  # `RULES` when the run began
