"""All that the thing under test gave. Metrics about it read nothing else."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dsp.answers import Answers
from dsp.estimates import VitalSigns
from dsp.signals import FloatArray, Readings, Span, Waveform

Output: TypeAlias = Literal[
    "heart_rate",
    "breathing_rate",
    "timed_rates",
    "beats_s",
    "heart_waveform",
    "breath_holds",
    "breathing_pattern",
    "movements",
    "talking",
    "presence",
    "child_present",
    "occupancy",
    "activity",
    "point_cloud",
    "rates_by_seat",
    "position",
    "mass",
]
NO_READINGS = Readings(np.empty(0), np.empty(0))
OCCUPIED = "occupied"  # a seat that is taken, by whom is not said


@dataclass(frozen=True)
class Missing:
    """Why an output was not given."""

    why: str
    invalid: bool = False  # the plan or the evidence is to blame, not the thing under test


@dataclass(frozen=True)
class TimedRates:
    """Rates and beats as they were reported, each with its time."""

    heart_rate: Readings = NO_READINGS
    breathing_rate: Readings = NO_READINGS
    beats_s: FloatArray = field(default_factory=lambda: np.empty(0))
    cycles_s: Mapping[str, float | None] = field(default_factory=dict)  # as stated, by rate

    def of(self, rate: str) -> Readings:
        """Return the readings of `heart_rate` or `breathing_rate`."""
        return self.heart_rate if rate == "heart_rate" else self.breathing_rate


@dataclass(frozen=True)
class Outputs:
    """The outputs of a device, a user's algorithm or a built-in chain.

    Attributes:
        vitals: Rates by window, beats, breath-holds, and presence over the whole recording.
        timed: The single readings behind the windows, where rates came with time stamps.
        presence: Yes or no over time, where it was given so.
        child_present: Yes or no over time.
        occupancy: For each seat, its answers: `empty`, `occupied`, `baby`, `child` or `adult`.
            A device that reports both occupancy and class has two sets of answers for a seat.
        activity: The activity over time.
        breathing_pattern: The name of the pattern, if it named one itself.
        movements: Intervals of large movement.
        talking: Intervals of speech.
        fused_breathing: Each radar's breathing waveform, where two radars were fused.
        missing: The outputs that it did not give.
        series: What a built-in chain offers to plot.
    """

    vitals: VitalSigns
    timed: TimedRates | None = None
    presence: Answers | None = None
    child_present: Answers | None = None
    occupancy: Mapping[str, tuple[Answers, ...]] = field(default_factory=dict)
    activity: Answers | None = None
    breathing_pattern: str | None = None
    movements: tuple[Span, ...] | None = None
    talking: tuple[Span, ...] | None = None
    fused_breathing: tuple[Waveform, ...] = ()
    missing: Mapping[Output, Missing] = field(default_factory=dict)
    series: Mapping[str, NDArray[Any]] = field(default_factory=dict)
