"""One occupant's life over a scene, as signals in time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dsp.signals import FloatArray, Span
from rig.life.breathing import Breathing
from rig.life.curves import Wander, gate
from rig.life.heart import Heart
from rig.life.realism import POSTURE_SIGNALS, REALISM, SKIN_SIGNALS, Unrest
from rig.life.species import species_of
from rig.plan.cabin import Action, Event, Occupant

SIGNALS = (
    *("chest", "abdomen", "pulse_0", "pulse_1", "pulse_2", "sounds"),
    *POSTURE_SIGNALS,
)
_SHARES = {"chest": (1.2, 0.5), "mixed": (1.0, 1.25), "belly": (0.12, 1.9)}  # chest, abdomen
_SOUNDS = 0.035  # of the pulse's size: some micrometres

# Root-mean-square motion in mm, in the order of `POSTURE_SIGNALS`, by corner frequency.
_AT_REST_MM = {
    0.03: (0.7, 0.5, 0.3, 1.0, 1.0, 1.0),
    0.3: (0.04, 0.04, 0.03, 0.2, 0.15, 0.15),
    4.0: (0.002, 0.002, 0.002, 0.006, 0.01, 0.01),
}
_DOING_MM: dict[Action, dict[float, tuple[float, ...]]] = {
    "steer": {0.35: (0.9, 2.0, 1.5, 5, 40, 40), 1.5: (0.06, 0.1, 0.1, 0.4, 2, 2)},
    "talk": {0.6: (0.3, 0.2, 0.2, 4, 3, 3), 5.0: (0.025, 0.01, 0.01, 0.7, 0.05, 0.05)},
    "move": {0.5: (30, 25, 12, 25, 60, 60), 2.0: (1.5, 1.5, 1, 3, 6, 6)},
    # Gharamohammadi (2024), 3.3.2, names these two. Their sizes are assumed.
    "shoulder_check": {0.5: (6, 10, 20, 60, 10, 10), 2.0: (0.3, 0.5, 1, 3, 0.5, 0.5)},
    "drink": {0.5: (8, 10, 6, 30, 3, 120), 2.0: (0.3, 0.3, 0.3, 1.5, 0.2, 6)},
}


class Physiology:
    """`body` draws what stays with a subject, and `rng` what differs from run to run."""

    def __init__(
        self,
        occupant: Occupant,
        events: Sequence[Event],
        span: Span,
        body: np.random.Generator,
        rng: np.random.Generator,
    ) -> None:
        self._span = span
        species = species_of(occupant)
        self._doing = {
            action: [Span(e.at_s, e.end_s) for e in events if e.action == action]
            for action in ("hold_breath", "sit_still", *_DOING_MM)
        }
        self.movements = tuple(self._doing["move"])
        holds, speech = self._doing["hold_breath"], self._doing["talk"]
        self.breathing = Breathing(occupant, holds, speech, span, body, rng)
        self.heart = Heart(occupant, self.breathing, span, body, rng)
        self.beats_s, self.breaths_s = self.heart.beats_s, self.breathing.breaths_s
        self.holds = tuple(self.breathing.holds)
        self._breath_m = body.uniform(*species.breath_m) * np.array(
            _SHARES[occupant.breathing_style]
        )
        self._abdomen_lead_s = body.uniform(0.01, 0.05) * 60 / occupant.breathing_rate_bpm
        pulse_m = np.exp(body.uniform(*np.log(species.pulse_m)))
        self._pulse_m = pulse_m * np.array([1, 1, 1, _SOUNDS])
        self._sway = [
            (Wander(rng, corner_hz, 6), 1e-3 * species.sway * np.array(sizes_mm))
            for corner_hz, sizes_mm in _AT_REST_MM.items()
        ]
        self._gestures = [
            (self._doing[action], Wander(rng, corner_hz, 6), 1e-3 * species.size * np.array(mm))
            for action, bands in _DOING_MM.items()
            for corner_hz, mm in bands.items()
            if self._doing[action]
        ]
        self._drift, self._jolts = Wander(rng, 0.1, 2), Wander(rng, 2.5, 2)
        self._muscle = Wander(rng, 90.0)
        self.signals: tuple[str, ...] = SIGNALS
        self._unrest: Unrest | None = None
        if realism := REALISM.get(occupant.realism):
            self.signals += SKIN_SIGNALS
            self._breath_m *= realism.breath_scale
            self._pulse_m *= realism.pulse_scale * np.exp(realism.pulse_sd * body.standard_normal())
            still = self._doing["sit_still"] + holds
            self._unrest = Unrest(realism, species, span, still, body, rng)

    def motion(self, times_s: FloatArray) -> FloatArray:
        """(times, `self.signals`) in metres."""
        times_s = self._within_the_span(times_s)
        signals = np.zeros((len(times_s), len(SIGNALS)))
        signals[:, 0] = self._breath_m[0] * self.breathing(times_s)
        signals[:, 1] = self._breath_m[1] * self.breathing(times_s + self._abdomen_lead_s)
        signals[:, 2:6] = self._pulse_m * self.heart.wall(times_s)
        for wander, sizes_m in self._sway:
            signals[:, 6:] += sizes_m * wander(times_s)
        for spans, wander, sizes_m in self._gestures:
            level = gate(times_s, spans, edge_s=1.0)
            on = level > 0
            signals[on, 6:] += level[on, None] * sizes_m * wander(times_s[on])
        if self._unrest is None:
            return signals
        posture, skin = self._unrest(times_s)
        signals[:, 6:] += posture
        return np.hstack([signals, skin])

    def ecg_mv(self, times_s: FloatArray) -> FloatArray:
        """At the electrodes: with baseline wander, muscle noise, mains hum and cable jolts."""
        times_s = self._within_the_span(times_s)
        effort = self._effort(times_s)
        baseline = 0.06 * self._drift(times_s)[:, 0] + 0.06 * self.breathing(times_s)
        muscle = (0.008 + 0.04 * effort) * self._muscle(times_s)[:, 0]
        jolts = 0.12 * effort * self._jolts(times_s)[:, 0]
        hum = 0.008 * np.sin(2 * np.pi * 50.02 * times_s)
        return self.heart.ecg_mv(times_s) + baseline + muscle + jolts + hum

    def belt(self, times_s: FloatArray) -> FloatArray:
        """The stretch of a belt round the lower ribs; an ordinary breath spans about 0.5."""
        times_s = self._within_the_span(times_s)
        stretch = 0.5 * self.breathing(times_s) - 0.2 + 0.002 * self.heart.wall(times_s)[:, 0]
        jolts = (0.0005 + 0.04 * self._effort(times_s)) * self._jolts(times_s)[:, 1]
        return np.tanh(stretch + 0.008 * self._drift(times_s)[:, 1] + jolts)

    def _effort(self, times_s: FloatArray) -> FloatArray:
        light = [*self._doing["steer"], *self._doing["shoulder_check"], *self._doing["drink"]]
        return gate(times_s, self._doing["move"]) + 0.3 * gate(times_s, light)

    def _within_the_span(self, times_s: FloatArray) -> FloatArray:
        """A twin that is left running plays its scene again."""
        return (times_s - self._span.start_s) % self._span.duration_s + self._span.start_s
