"""Windows in which an estimate meets its reference."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dsp.signals import BoolArray, FloatArray, IntArray, Span

_SAME_WINDOW = 0.05  # s and bpm: what saving a recording in another format may change


@dataclass(frozen=True)
class Pairs:
    """One entry per window, in time order. NaN marks a missing estimate or reference."""

    start_s: FloatArray
    end_s: FloatArray
    estimate: FloatArray
    reference: FloatArray
    subject: IntArray | None = None  # who was measured; None for one person

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def errors(self) -> FloatArray:
        return self.estimate - self.reference

    @property
    def subject_count(self) -> int:
        return min(1, len(self)) if self.subject is None else len(np.unique(self.subject))

    def where(self, keep: BoolArray) -> Pairs:
        return Pairs(
            self.start_s[keep],
            self.end_s[keep],
            self.estimate[keep],
            self.reference[keep],
            None if self.subject is None else self.subject[keep],
        )

    def referenced(self) -> Pairs:
        """The windows in which the device can be judged."""
        return self.where(np.isfinite(self.reference) & (self.reference > 0))

    def complete(self) -> Pairs:
        """The windows that have both rates."""
        referenced = self.referenced()
        return referenced.where(np.isfinite(referenced.estimate))

    @property
    def covered_s(self) -> float:
        """The time that the windows cover, counting each moment once."""
        if not len(self):
            return 0.0
        reached_s = np.maximum.accumulate(np.r_[self.start_s[0], self.end_s])
        return float(np.sum(reached_s[1:] - np.maximum(self.start_s, reached_s[:-1])))

    def worst(self) -> Span | None:
        """The window with the largest error."""
        complete = self.complete()
        if not len(complete):
            return None
        index = int(np.argmax(np.abs(complete.errors)))
        return Span(float(complete.start_s[index]), float(complete.end_s[index]))

    @staticmethod
    def overlaid(analyses: Sequence[tuple[Pairs, float]]) -> Pairs:
        """Put (analysis, its start in s) of one recording on one time axis.

        A window that two analyses give alike is kept once. One that differs is kept, so that no
        error is lost.
        """
        if len(analyses) == 1:
            return analyses[0][0]
        rows = np.concatenate(
            [
                np.c_[p.start_s + at_s, p.end_s + at_s, p.estimate, p.reference]
                for p, at_s in analyses
            ]
        )
        rows = rows[np.lexsort(np.round(rows, 3).T[::-1])]
        repeated = np.isclose(rows[1:], rows[:-1], 0, _SAME_WINDOW, equal_nan=True).all(axis=1)
        start_s, end_s, estimate, reference = np.delete(rows, np.flatnonzero(repeated) + 1, 0).T
        return Pairs(start_s, end_s, estimate, reference)

    @staticmethod
    def pooled(recordings: Sequence[tuple[int, Pairs]]) -> Pairs:
        """Lay (subject, recording) end to end, so that no two recordings seem to overlap."""
        parts = []
        offset_s = 0.0
        for subject, pairs in recordings:
            if len(pairs):
                shift_s = offset_s - pairs.start_s[0]
                moved = replace(pairs, start_s=pairs.start_s + shift_s, end_s=pairs.end_s + shift_s)
                parts.append((subject, moved))
                offset_s = float(moved.end_s.max())
        start_s, end_s, estimate, reference = (
            np.concatenate([np.empty(0), *(getattr(pairs, name) for _, pairs in parts)])
            for name in ("start_s", "end_s", "estimate", "reference")
        )
        subjects = np.array([subject for subject, _ in parts], dtype=np.int64)
        lengths = np.array([len(pairs) for _, pairs in parts], dtype=np.int64)
        return Pairs(start_s, end_s, estimate, reference, np.repeat(subjects, lengths))
