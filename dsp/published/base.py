"""What the steps are, and the values that they hand on."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from dsp.estimates import RateWindow
from dsp.signals import FloatArray, Span, Waveform

Samples: TypeAlias = NDArray[np.complex128]
_Number = TypeVar("_Number", int, float)


class UnsuitableInput(ValueError):
    """A step cannot work on this recording. The message says what it needs."""


def setting(default: _Number, low: float, high: float) -> _Number:
    """A step's parameter, with the range that a plan may give it."""
    return field(default=default, metadata={"ge": low, "le": high})


def bpm_nearest(rates: Sequence[RateWindow], at_s: float) -> float | None:
    """Return the rate of the window whose middle is nearest to a time; None without windows."""
    if not rates:
        return None
    return min(rates, key=lambda rate: abs(rate.start_s + rate.end_s - 2 * at_s)).bpm


@dataclass(frozen=True)
class Step:
    """A plan calls a step by its class name in snake case, and its fields are the parameters."""

    @classmethod
    def step_name(cls) -> str:
        return re.sub(r"(?<!^)(?=[A-Z])", "_", cls.__name__).lower()


@dataclass(frozen=True)
class BandStep(Step):
    """A step that works between two frequencies."""

    low_hz: float = setting(0.1, 0.001, 1000)
    high_hz: float = setting(3.0, 0.001, 1000)

    def __post_init__(self) -> None:
        if self.low_hz >= self.high_hz:
            raise ValueError(f"low_hz ({self.low_hz:g}) must be below high_hz ({self.high_hz:g})")

    def band_hz(self, rate_hz: float) -> tuple[float, float]:
        """The band, cut short of the Nyquist frequency."""
        top_hz = 0.45 * rate_hz
        if self.low_hz * 1.2 > top_hz:
            raise UnsuitableInput(
                f"{self.step_name()} from {self.low_hz:g} Hz needs at least "
                f"{self.low_hz * 1.2 / 0.45:.3g} frames/s, and has {rate_hz:.3g}"
            )
        return self.low_hz, min(self.high_hz, top_hz)


@dataclass(frozen=True)
class Profiles:
    """The range profiles of one receiver, (frames, bins)."""

    values: Samples
    rate_hz: float
    ranges_m: FloatArray | None = None
    start_s: float = 0.0
    imu: Waveform | None = None


@dataclass(frozen=True)
class Tracks:
    """The slow-time signals that a bin choice kept, (frames, tracks)."""

    values: Samples
    centre_bin: int


@dataclass(frozen=True)
class Echo:
    """The I/Q that a motion's phase was demodulated from."""

    tracks: Samples  # (frames, tracks), after the DC correction
    nearby: Samples  # (frames, bins): the chosen bin and its neighbours, as they were received
    centre: int  # the chosen bin's column in `nearby`


@dataclass(frozen=True)
class SeatFit:
    """The passenger's mass, or why it cannot be told."""

    mass_kg: float | None
    interval_kg: tuple[float, float] | None = None  # 95 %, from noise alone: the seat is trusted
    why_missing: str = ""


@dataclass(frozen=True)
class Motion:
    """Demodulated tracks, (frames, tracks), with what earlier steps learnt about them."""

    values: FloatArray
    rate_hz: float
    start_s: float = 0.0
    mm_per_unit: float | None = None  # None unless the values are phase and the carrier is known
    imu: Waveform | None = None
    breathing_rate: tuple[RateWindow, ...] = ()  # for the heart's steps
    invalid: tuple[Span, ...] = ()  # cut out or filled in, so no beat there is a real one
    seat: SeatFit | None = None
    warnings: tuple[str, ...] = ()
    fundamental: tuple[RateWindow, ...] = ()  # the heart's, where a step has told it from harmonics
    untimed: tuple[Span, ...] = ()  # where the waveform has a rate, but too little shape for beats
    echo: Echo | None = None  # only while the values are its phase, which no step has changed

    def __len__(self) -> int:
        return len(self.values)

    @property
    def times_s(self) -> FloatArray:
        return self.waveform().times_s

    def waveform(self) -> Waveform:
        return Waveform(self.values, self.rate_hz, self.start_s)

    def during(self, span: Span) -> FloatArray:
        return self.waveform().crop(span).values

    def with_values(self, values: FloatArray) -> Motion:
        """Return a copy that holds other samples."""
        return replace(self, values=values)

    def warning(self, text: str) -> Motion:
        """Return a copy with one more warning."""
        return replace(self, warnings=(*self.warnings, text))


@dataclass(frozen=True)
class Rates:
    """One rate per window and track; NaN for none."""

    bpm: FloatArray
    events_s: FloatArray = field(default_factory=lambda: np.empty(0))
    holds: tuple[Span, ...] = ()
