"""A device's or an algorithm's decisions over time, and how long each one holds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.signals import BoolArray, FloatArray, Span

NO_ANSWER = "no answer"
YES, NO = "yes", "no"
MAX_UNSTATED_CYCLE_S = 10.0  # rarer reports count as gaps, unless the device states its cycle
_HOLD_CYCLES = 1.5
_JITTER_S = 0.25  # of a report's time stamp, however short the cycle


@dataclass(frozen=True)
class Answers:
    """Labels over time, in order. Time that no answer covers has none.

    Attributes:
        labels: What was answered. `NO_ANSWER` stands for "not available".
        given_s: When each answer was given.
        starts_s: Start of the time that each answer stands for.
        ends_s: End of that time. The intervals do not overlap.
        due: When answers can be expected at all.
        window_s: For answers that each describe one window, its length. Windows start at 0.
    """

    labels: NDArray[np.str_]
    given_s: FloatArray
    starts_s: FloatArray
    ends_s: FloatArray
    due: Span
    window_s: float | None = None

    @staticmethod
    def reported(times_s: FloatArray, labels: NDArray[np.str_], cycle_s: float | None) -> Answers:
        """Let each report hold until the next one, or until that one is overdue.

        Args:
            times_s: When each report came, in rising order.
            labels: What each one said.
            cycle_s: How often the device is stated to report. Otherwise its usual step.
        """
        if cycle_s is None:
            steps_s = np.diff(np.unique(times_s))
            cycle_s = min(float(np.median(steps_s)), MAX_UNSTATED_CYCLE_S) if len(steps_s) else 0.0
        hold_s = max(_HOLD_CYCLES * cycle_s, cycle_s + _JITTER_S)
        ends_s = np.minimum(times_s + hold_s, np.r_[times_s[1:], np.inf][: len(times_s)])
        # The first report may take one cycle to come.
        due_from_s = min(cycle_s, float(times_s[0])) if len(times_s) else 0.0
        return Answers(labels, times_s, times_s, ends_s, Span(due_from_s, math.inf))

    @staticmethod
    def by_window(labels: Sequence[str] | NDArray[np.str_], window_s: float) -> Answers:
        """Take one label for each successive window from time 0, given at the window's end."""
        edges_s = window_s * np.arange(len(labels) + 1, dtype=np.float64)
        due = Span(0.0, float(edges_s[-1]))
        texts = np.array(labels, dtype=np.str_)
        return Answers(texts, edges_s[1:], edges_s[:-1], edges_s[1:], due, window_s)

    @staticmethod
    def throughout(label: str, span: Span) -> Answers:
        """Take one label for a whole recording, given at its end."""
        start_s, end_s = np.array([span.start_s]), np.array([span.end_s])
        return Answers(np.array([label]), end_s, start_s, end_s, span)

    @property
    def answered(self) -> BoolArray:
        """Which answers say something."""
        return np.asarray(self.labels != NO_ANSWER)

    def due_in(self, span: Span) -> Span | None:
        """Return the part of `span` in which answers are due, in whole windows. None if empty."""
        start_s, end_s = max(span.start_s, self.due.start_s), min(span.end_s, self.due.end_s)
        if self.window_s is not None:
            start_s = self.window_s * math.ceil(start_s / self.window_s - 0.01)
            end_s = self.window_s * math.floor(end_s / self.window_s + 0.01)
        return Span(start_s, end_s) if end_s > start_s else None

    def held_s(self, span: Span) -> FloatArray:
        """Return how many seconds of `span` each answer stands for."""
        held_s = np.minimum(self.ends_s, span.end_s) - np.maximum(self.starts_s, span.start_s)
        return np.asarray(np.maximum(held_s, 0.0))

    def share_pct(self, chosen: BoolArray, span: Span) -> float:
        """Return the share of `span` that the chosen answers stand for."""
        return round(100 * float(self.held_s(span)[chosen].sum()) / span.duration_s, 6)

    def first(self, chosen: BoolArray, span: Span) -> Span | None:
        """Return the time of the first chosen answer that stands for any of `span`."""
        found = np.flatnonzero(chosen & (self.held_s(span) > 0))
        if not len(found):
            return None
        start_s, end_s = float(self.starts_s[found[0]]), float(self.ends_s[found[0]])
        return Span(max(start_s, span.start_s), min(end_s, span.end_s))

    def spans_of(self, label: str) -> FloatArray:
        """(spans, 2): the start and end of each unbroken stretch with this label."""
        chosen = self.labels == label
        starts_s, ends_s = self.starts_s[chosen], self.ends_s[chosen]
        if not len(starts_s):
            return np.empty((0, 2))
        breaks = starts_s[1:] > ends_s[:-1] + 1e-6
        return np.column_stack([starts_s[np.r_[True, breaks]], ends_s[np.r_[breaks, True]]])
