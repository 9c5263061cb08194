"""One scenario of a plan, with defaults and matrix already applied."""

from __future__ import annotations

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from rig.model import InputPath, Model, error_at, suggestion
from rig.plan.cabin import Cabin
from rig.plan.chain import Chain
from rig.plan.decision import Decision, Limit
from rig.plan.limit_sets import LimitSets, with_sets
from rig.plan.replay import Replay
from rig.plan.sensing import Sensing
from rig.plan.vibration import Vibration
from rig.shipped import BENCHES


def _known_metrics(limits: Any, info: ValidationInfo) -> Any:
    """Refuse a limit on a metric that the validation context's `metrics` does not list."""
    known = (info.context or {}).get("metrics")
    if known is not None and isinstance(limits, dict):
        for name in limits:
            if name not in known:
                raise error_at(name, f"unknown metric `{name}`; {suggestion(name, known)}")
    return limits


def _printable(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError("must be one line of visible text")
    return text


def _shipped_bench(name: str) -> str:
    shipped = [file.stem for file in BENCHES.glob("*.yaml")]
    if name not in shipped:
        raise ValueError(f"`{name}` is not a shipped bench; {suggestion(name, shipped)}")
    return name


ShippedBench = Annotated[str, AfterValidator(_shipped_bench)]
Limits = Annotated[dict[str, Limit], BeforeValidator(_known_metrics)]
Name = Annotated[str, Field(max_length=200), AfterValidator(_printable)]
# A reader of JUnit keeps one value for a name, so a plan's could hide the rig's.
_RIG_PROPERTIES = ("verdict", "requirement", "requirements", "marginal", "run_id", "emulated")


def _free_properties(properties: dict[str, str]) -> dict[str, str]:
    for name in properties:
        if name.lower() in _RIG_PROPERTIES:
            raise error_at(name, f"the rig writes the property `{name}` itself; use another name")
    return properties


Properties = Annotated[dict[Name, str], Field(max_length=100), AfterValidator(_free_properties)]


class Windows(Model):
    """The windows that each get one rate."""

    heart_s: float = Field(default=10, ge=2)
    """The length of a heart-rate window."""
    breathing_s: float = Field(default=20, ge=4)
    """The length of a breathing-rate window."""
    step_s: float = Field(default=5, ge=0.1)
    """The time from one window's start to the next."""


class Segment(Model):
    """A part of the scenario with metrics of its own, over the windows wholly inside it."""

    id: Name
    """Names the segment in the reports."""
    start_s: float = Field(default=0, ge=0)
    """When it begins, from the scenario's start."""
    end_s: float | None = Field(default=None, gt=0)
    """The scenario's end when left out."""
    limits: Limits = Field(default_factory=dict)
    """Bounds that this segment must meet, by the metric's name."""

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if self.end_s is not None and self.end_s <= self.start_s:
            raise error_at("end_s", "must be after `start_s`")
        return self


class Validity(Model):
    """How good the evidence must be. Anything worse makes the scenario `invalid`."""

    max_poor_reference_pct: float = Field(default=20, ge=0, lt=100)
    """Share of windows that may be left out because the ECG or belt was poor."""
    max_lost_pct: float = Field(default=1, ge=0, lt=100)
    """Share of a device's samples or frames that the rig may lose."""
    max_alignment_ms: float = Field(default=250, gt=0)
    """The largest uncertainty allowed in aligning the devices' clocks."""


class Scenario(Cabin):
    id: Name
    """Names the scenario in results and history. It is unique in its plan."""
    title: str = ""
    """A line that the reports show beside the id."""
    requirement: Name | tuple[Name, ...] = ()
    """The id, or ids, of the requirements that this scenario verifies."""
    properties: Properties = Field(default_factory=dict)
    """Names and texts for its test case in `junit.xml`, such as a test manager's key."""
    setup: tuple[Name, ...] = Field(default=(), max_length=50)
    """Steps that the operator confirms before it is recorded. An unattended run refuses them."""
    bench: ShippedBench | None = None
    """The shipped twin for this scenario, in place of the plan's. `--bench` replaces both."""
    vibration: Vibration | None = None
    """The shaker's motion. Without it, the shaker stays at rest."""
    replay: Replay | None = None
    """Recorded files to judge in place of a bench."""
    firmware: InputPath | None = None
    """An image to flash onto the radar first."""
    chain: Chain = Chain()
    """The algorithm under test, or the device's own reports."""
    sensing: Sensing = Sensing()
    """Settings of the cabin's detectors and classifiers."""
    windows: Windows = Windows()
    """The stretches of time that each get one rate."""
    limits: Limits = Field(default_factory=dict)
    """Bounds that the scenario must meet, by the metric's name."""
    limit_sets: LimitSets = ()
    """Named groups of limits. One under `limits` wins."""
    segments: tuple[Segment, ...] = ()
    """Parts of the scenario that have metrics and limits of their own."""
    decision: Decision = Decision()
    """How uncertainty enters the verdict."""
    validity: Validity = Validity()
    """How good the evidence must be for a verdict."""
    seed: int | None = Field(default=None, ge=0, lt=2**32)
    """Fixes the road and the twin's person. Otherwise drawn from the run's seed and the id."""

    @property
    def requirements(self) -> tuple[str, ...]:
        return (self.requirement,) if isinstance(self.requirement, str) else self.requirement

    def all_limits(self) -> dict[str, Limit]:
        return with_sets(self.limit_sets, self.limits)

    def limited_metrics(self) -> set[str]:
        return {*self.all_limits(), *(name for part in self.segments for name in part.limits)}

    def _has_known_length(self) -> bool:
        """Unless the plan states it, a replay's length is known only once it is read."""
        return self.replay is None or "duration_s" in self.model_fields_set

    @model_validator(mode="after")
    def _segments_fit(self) -> Self:
        seen = set()
        for index, segment in enumerate(self.segments):
            if segment.id in seen:
                raise error_at(("segments", index, "id"), f"`{segment.id}` is used twice")
            seen.add(segment.id)
            late = segment.start_s >= self.duration_s or (segment.end_s or 0) > self.duration_s
            if late and self.replay is None:  # a recording's length is known only once it is read
                message = f"`{segment.id}` runs past the scenario's {self.duration_s:g} s"
                raise error_at(("segments", index), message)
        return self
