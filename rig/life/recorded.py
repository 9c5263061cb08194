"""An occupant who moves as a real recording did."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray, Span, Waveform
from rig.life.heart import Heart
from rig.life.physiology import Physiology
from rig.plan.cabin import Occupant

SIGNALS = ("range", "gain")
MIN_BEATS = 3
_BELT_RMS = 0.17  # as on the twin's own occupants


@dataclass(frozen=True)
class RecordedMotion:
    """One echo of a real person, and that person's references. Times count from its first frame.

    Attributes:
        range_m: The change of range that the echo's phase shows.
        gain: The echo's amplitude, against its rms.
        beats_s: Empty if the recording has no heart reference.
        belt: None if it has no breathing reference.
        breaths_s: The breaths found in `belt`.
        holds: The pauses found in `belt`.
    """

    range_m: Waveform
    gain: Waveform
    beats_s: FloatArray
    belt: Waveform | None = None
    breaths_s: FloatArray | None = None
    holds: tuple[Span, ...] = ()

    @property
    def duration_s(self) -> float:
        return self.range_m.span.end_s

    def sample(self, signal: Waveform, times_s: FloatArray) -> FloatArray:
        """Interpolate one of its signals. Beyond either end it runs backwards."""
        inside_s = self.duration_s - np.abs(times_s % (2 * self.duration_s) - self.duration_s)
        rows = (inside_s - signal.start_s) * signal.rate_hz
        return np.asarray(np.interp(rows, np.arange(len(signal)), signal.values))

    def stretch(self, times_s: FloatArray) -> FloatArray:
        """Sample the belt, scaled to lie between -1 and 1. Without a belt it is flat."""
        if self.belt is None:
            return np.zeros(len(times_s))
        return np.tanh(_BELT_RMS * self.sample(self.belt, times_s))

    def mirrored_beats_s(self) -> FloatArray:
        """Return its beats, continued on either side by the same intervals in reverse."""
        beats_s = self.beats_s
        before_s, after_s = 2 * beats_s[0] - beats_s[:0:-1], 2 * beats_s[-1] - beats_s[-2::-1]
        inside = Span(0, self.duration_s)
        return np.concatenate(
            [before_s[before_s < inside.start_s], beats_s, after_s[after_s > inside.end_s]]
        )


class RecordedPhysiology(Physiology):
    """Gives `SIGNALS` as its motion, the recording's beats as its ECG, and the recording's belt."""

    def __init__(
        self,
        occupant: Occupant,
        recorded: RecordedMotion,
        span: Span,
        body: np.random.Generator,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(occupant, (), span, body, rng)
        self.signals, self._recorded = SIGNALS, recorded
        self.beats_s, self.holds = recorded.beats_s, recorded.holds
        self.breaths_s = np.empty(0) if recorded.breaths_s is None else recorded.breaths_s
        if len(self.beats_s) >= MIN_BEATS:
            self.heart = Heart(
                occupant, self.breathing, span, body, rng, recorded.mirrored_beats_s()
            )

    def motion(self, times_s: FloatArray) -> FloatArray:
        recorded = self._recorded
        return np.column_stack(
            [recorded.sample(signal, times_s) for signal in (recorded.range_m, recorded.gain)]
        )

    def ecg_mv(self, times_s: FloatArray) -> FloatArray:
        """Flat if the recording has no beats, so that none are invented."""
        if len(self.beats_s) < MIN_BEATS:
            return np.zeros(len(times_s))
        return super().ecg_mv(times_s)

    def belt(self, times_s: FloatArray) -> FloatArray:
        return self._recorded.stretch(times_s)
