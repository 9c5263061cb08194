"""Value types for what chains and references estimate."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from dsp.signals import FloatArray, Readings, Span, Waveform


@dataclass(frozen=True)
class Windowing:
    """How a recording is cut into the windows that each get one rate.

    Attributes:
        heart_s: Length of a heart-rate window.
        breathing_s: Length of a breathing-rate window.
        step_s: Time from the start of one window to the start of the next.
        span: The interval to cover.
    """

    heart_s: float = 10.0
    breathing_s: float = 20.0
    step_s: float = 5.0
    span: Span | None = None  # the stretch to cover; the whole signal when None

    def heart(self, signal_span: Span) -> list[Span]:
        """Return the heart windows that fit wholly in `span`, or else in `signal_span`."""
        return self._whole_windows(self.span or signal_span, self.heart_s)

    def breathing(self, signal_span: Span) -> list[Span]:
        """Return the breathing windows that fit wholly in `span`, or else in `signal_span`."""
        return self._whole_windows(self.span or signal_span, self.breathing_s)

    def _whole_windows(self, span: Span, length_s: float) -> list[Span]:
        count = math.floor((span.duration_s - length_s) / self.step_s + 1e-6) + 1
        starts_s = (span.start_s + index * self.step_s for index in range(count))
        return [Span(start_s, start_s + length_s) for start_s in starts_s]


@dataclass(frozen=True)
class RateWindow:
    """The mean rate over one window; `bpm` is None where there is no estimate."""

    start_s: float
    end_s: float
    bpm: float | None
    confidence: float | None = None  # 0..1, where the estimator gives one

    @property
    def span(self) -> Span:
        """The window as an interval."""
        return Span(self.start_s, self.end_s)


@dataclass(frozen=True)
class VitalSigns:
    """A chain's estimates from one radar signal, with times on the radar's clock.

    Attributes:
        presence: Whether a living target was found.
        heart_rate: Every heart window, with or without a rate.
        breathing_rate: Every breathing window, with or without a rate.
        beats_s: Times of the heartbeats.
        breath_holds: Intervals without breathing.
        movements: Intervals of large body movement.
        breathing_waveform: Chest motion, rising on inhalation.
        heart_waveform: Chest motion in the heartbeat's band.
        range_m: Range of the target, if known.
        warnings: What limited the estimates, in words for the user.
    """

    presence: bool
    heart_rate: tuple[RateWindow, ...]
    breathing_rate: tuple[RateWindow, ...]
    beats_s: FloatArray = field(default_factory=lambda: np.empty(0))
    breath_holds: tuple[Span, ...] = ()
    movements: tuple[Span, ...] = ()  # large body movement
    breathing_waveform: Waveform | None = None
    heart_waveform: Waveform | None = None
    range_m: float | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class ReferenceRates:
    """What an ECG or belt says.

    A window has no rate either because the signal was poor (it overlaps `poor`) or because
    there was truly none to give, as in a breath-hold.
    """

    rate: tuple[RateWindow, ...]
    events_s: FloatArray = field(default_factory=lambda: np.empty(0))  # beats or breaths
    poor: tuple[Span, ...] = ()
    pauses: tuple[Span, ...] = ()  # breathing only
    why_poor: str | None = None  # the cause and its cure, where more is known than a bad signal
    readings: Readings | None = None  # the momentary rate, such as that of each beat


def unrated(windows: Iterable[Span]) -> tuple[RateWindow, ...]:
    """Return the windows, each without a rate."""
    return tuple(RateWindow(window.start_s, window.end_s, None) for window in windows)
