"""How a realistic body differs from the ideal one, and the motion that it adds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray, Span
from rig.life.curves import Wander, gate, smoothstep
from rig.life.species import Species

POSTURE_SIGNALS = ("lean_x", "lean_y", "twist", "head", "left_arm", "right_arm")
SKIN_SIGNALS = tuple(f"skin_{index}" for index in range(6))
"""Independent small motions of skin and clothes. Each scatterer follows its own mix of them."""

_POSTURE_SHARES = np.array([1.0, 0.7, 0.5, 1.5, 2.0, 2.0])  # of `POSTURE_SIGNALS`, against the lean
_FIDGET_LENGTH_S = (0.6, 3.0)
_FIDGET_EDGE_S = 0.5
_FIDGET_HZ = 1.2
_FIDGET_SKIN_HZ = 3.0
_FIDGET_SKIN_SHARE = 0.04
_FIDGET_SIZE_SD = 0.9  # of its logarithm


@dataclass(frozen=True)
class Realism:
    """The settings of one `occupant.realism`, for an adult.

    They were fitted by hand with `python -m benchmarks.accuracy_realism`. A field that ends in
    `_sd` is the standard deviation of a logarithm.
    """

    travel_sd: float  # of the breath's travel, between patches of the chest
    breath_scale: float  # against the ideal body's depth
    breath_length_sd: float  # from breath to breath, added to the species' own
    breath_depth_sd: float  # likewise
    breath_haste: float  # how much quicker each stroke is, which leaves a rest between breaths
    pulse_scale: float  # against the ideal body's beat
    patch_pulse: float  # the share of that beat which the twin's scatterers follow
    pulse_sd: float  # between people, added to the species' own range
    heave: float  # a slow rise and fall with each beat, against its sharp waves
    beat_size_sd: float  # from beat to beat, for each shape of pulse apart
    beat_onset_s: float  # scatter of the delay from the R peak to the chest's motion
    beat_time_share: float  # scatter of each R peak's time, as a share of the interval
    rate_wander: float  # slow changes of the heart rate, as a share of it
    sway_mm: Mapping[float, float]  # rms lean of the trunk, by corner frequency in Hz
    skin_mm: Mapping[float, float]  # rms of each of `SKIN_SIGNALS`, likewise
    unrest_sd: float  # of sway and skin motion, between people
    fidget_every_s: float
    fidget_mm: float
    seat_variation: float  # how far muscle tone changes the response to the table, as a share


REALISM: dict[str, Realism] = {
    "resting": Realism(
        travel_sd=0.4,
        breath_scale=0.7,
        breath_length_sd=0.07,
        breath_depth_sd=0.1,
        breath_haste=1.12,
        pulse_scale=1.1,
        patch_pulse=1.0,
        pulse_sd=0.3,
        heave=0.6,
        beat_size_sd=0.25,
        beat_onset_s=0.008,
        beat_time_share=0.008,
        rate_wander=0.03,
        sway_mm={0.4: 0.13, 2.0: 0.02},
        skin_mm={0.05: 0.15, 1.0: 0.015, 5.0: 0.008, 60.0: 0.011},
        unrest_sd=0.5,
        fidget_every_s=35.0,
        fidget_mm=1.5,
        seat_variation=0.06,
    ),
    "restless": Realism(
        travel_sd=0.7,
        breath_scale=0.5,
        breath_length_sd=0.12,
        breath_depth_sd=0.2,
        breath_haste=1.5,
        pulse_scale=0.87,
        patch_pulse=0.88,
        pulse_sd=0.3,
        heave=0.72,
        beat_size_sd=0.4,
        beat_onset_s=0.02,
        beat_time_share=0.01,
        rate_wander=0.05,
        sway_mm={0.5: 0.25, 2.5: 0.03},
        skin_mm={0.1: 0.4, 1.0: 0.05, 5.0: 0.014, 60.0: 0.006},
        unrest_sd=0.5,
        fidget_every_s=18.0,
        fidget_mm=2.5,
        seat_variation=0.08,
    ),
}


class Unrest:
    """The sway, fidgets and skin motion of a realistic body.

    Args:
        realism: How much of each there is.
        species: Scales them.
        span: The time over which fidgets are drawn.
        still: Spans in which the occupant does not fidget.
        body: Draws what stays with a subject.
        rng: Draws what differs from run to run.
    """

    def __init__(
        self,
        realism: Realism,
        species: Species,
        span: Span,
        still: Sequence[Span],
        body: np.random.Generator,
        rng: np.random.Generator,
    ) -> None:
        sway, skin = 1e-3 * np.exp(realism.unrest_sd * body.standard_normal(2).clip(-2, 2))
        self._sway = [
            (Wander(rng, hz, len(POSTURE_SIGNALS)), sway * species.sway * mm * _POSTURE_SHARES)
            for hz, mm in realism.sway_mm.items()
        ]
        self._skin = [
            (Wander(rng, hz, len(SKIN_SIGNALS)), skin * species.sway * mm)
            for hz, mm in realism.skin_mm.items()
        ]
        self._fidgets = _draw_fidgets(realism.fidget_every_s, span, still, rng)
        count = len(self._fidgets)
        sizes = np.exp(_FIDGET_SIZE_SD * rng.standard_normal(count).clip(-2, 2))
        self._sizes_m = 1e-3 * realism.fidget_mm * species.sway * sizes
        # Each fidget ends in a new posture, drawn about the first so that the body stays seated.
        postures_m = self._sizes_m[:, None] * rng.standard_normal((count, len(POSTURE_SIGNALS)))
        self._postures_m = np.vstack([np.zeros(len(POSTURE_SIGNALS)), postures_m])
        self._starts_s = np.array([fidget.start_s for fidget in self._fidgets])
        self._ends_s = np.array([fidget.end_s for fidget in self._fidgets])
        self._wriggle = Wander(rng, _FIDGET_HZ, len(POSTURE_SIGNALS))
        self._rustle = Wander(rng, _FIDGET_SKIN_HZ, len(SKIN_SIGNALS))

    def __call__(self, times_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return (times, `POSTURE_SIGNALS`) and (times, `SKIN_SIGNALS`), in metres."""
        posture = self._postures_m[np.searchsorted(self._ends_s, times_s)]
        skin = np.zeros((len(times_s), len(SKIN_SIGNALS)))
        first_s, last_s = times_s.min(initial=np.inf), times_s.max(initial=-np.inf)
        for index in np.flatnonzero((self._starts_s < last_s) & (self._ends_s >= first_s)):
            fidget = self._fidgets[index]
            on = (times_s > fidget.start_s) & (times_s <= fidget.end_s)
            progress = smoothstep((times_s[on] - fidget.start_s) / fidget.duration_s)[:, None]
            level_m = (
                self._sizes_m[index] * gate(times_s[on], [fidget], edge_s=_FIDGET_EDGE_S)[:, None]
            )
            posture[on] += progress * (self._postures_m[index + 1] - self._postures_m[index])
            posture[on] += 0.5 * level_m * self._wriggle(times_s[on])
            skin[on] = _FIDGET_SKIN_SHARE * level_m * self._rustle(times_s[on])
        posture *= _POSTURE_SHARES
        for wander, sizes_m in self._sway:
            posture += sizes_m * wander(times_s)
        for wander, size_m in self._skin:
            skin += size_m * wander(times_s)
        return posture, skin


def _draw_fidgets(
    every_s: float, span: Span, still: Sequence[Span], rng: np.random.Generator
) -> list[Span]:
    """Draw fidgets at random times, in order and apart, and drop those that touch `still`."""
    fidgets = []
    end_s = span.start_s
    while end_s < span.end_s:
        start_s = end_s + rng.exponential(every_s - np.mean(_FIDGET_LENGTH_S))
        end_s = start_s + rng.uniform(*_FIDGET_LENGTH_S)
        fidgets.append(Span(start_s, end_s))
    return [fidget for fidget in fidgets if not any(fidget.overlap_s(quiet) for quiet in still)]
