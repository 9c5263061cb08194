"""Lifeless things in the cabin: its furniture and the distractors."""

from __future__ import annotations

import numpy as np

from dsp.signals import FloatArray
from rig.life.curves import Wander, smoothstep
from rig.plan.cabin import Distractor
from rig.plan.layout import SEATS_M
from rig.twin.physics.linear import Modes, sprung_mass
from rig.twin.physics.target import Scatterers

_GRAVITY_M_S2 = 9.81


def furniture(
    cabin_rng: np.random.Generator, rng: np.random.Generator, rocking: bool
) -> Scatterers:
    """Seat frames, headrests and trim. They flex a little on the table, or as the car rocks."""
    seats_m = np.array(list(SEATS_M.values()))
    trim_m = cabin_rng.uniform((-1.5, -0.75, -0.6), (0.1, 0.75, -0.35), (5, 3))
    places = np.vstack(
        [seats_m + np.array([-0.3, 0, -0.1]), seats_m[:2] + np.array([-0.24, 0, 0.36]), trim_m]
    )
    count = len(places)
    flex = cabin_rng.standard_normal((4, count, 3)) * (0.7, 0.5, 0.2)
    roll_hz, bounce_hz = rng.uniform(1.0, 1.5), rng.uniform(1.3, 1.9)
    size_m, gusts = rng.uniform(4e-5, 2e-4) * rocking, Wander(rng, 0.15, 4)

    def motion(times_s: FloatArray) -> FloatArray:
        """Gusts ring the suspension's two modes."""
        phase = 2 * np.pi * np.outer(times_s, [roll_hz, bounce_hz])
        swell = gusts(times_s)
        return np.asarray(size_m * (swell[:, :2] * np.sin(phase) + swell[:, 2:] * np.cos(phase)))

    frames = [sprung_mass(16, 0.08, (1, 0, 0.3)), sprung_mass(23, 0.08, (0, 1, 0.5))]
    return Scatterers(
        positions_m=places + 0.02 * cabin_rng.standard_normal((count, 3)),
        strengths=0.45 * np.exp(0.5 * cabin_rng.standard_normal(count)),
        weights=flex,
        motion=motion,
        springs=Modes.stacked(frames),
    )


def distractor(thing: Distractor, rng: np.random.Generator) -> Scatterers:
    """A pendulum or a slosh: nudged now and then, as by a closing door, and dying away."""
    seat_m = np.array(SEATS_M[thing.seat]) + rng.uniform(-0.08, 0.08, 3)
    if thing.kind == "swinging_bag":
        natural_hz = np.sqrt(_GRAVITY_M_S2 / rng.uniform(0.2, 0.55)) / (2 * np.pi)
        size_m, decay_s = np.exp(rng.uniform(np.log(2e-3), np.log(25e-3))), rng.uniform(12, 45)
        centre_m, spread_m, strength = seat_m + np.array([0.25, 0, 0]), 0.06, 0.22
    else:
        natural_hz = rng.uniform(1.6, 4.0)  # lying down, or standing
        size_m, decay_s = rng.uniform(3e-4, 2e-3), rng.uniform(5, 20)
        centre_m, spread_m, strength = seat_m + np.array([0.15, 0, -0.33]), 0.025, 0.2
    frequencies_hz = natural_hz * np.array([1, rng.uniform(1.01, 1.08)])  # the two directions
    phases, every_s, ago_s = rng.uniform(0, 2 * np.pi, 2), rng.uniform(40, 90), rng.uniform(1, 8)

    def motion(times_s: FloatArray) -> FloatArray:
        since_s = (times_s + ago_s) % every_s
        left = np.exp(-every_s / decay_s)
        size = size_m * (left + (1 - left) * smoothstep(since_s / 0.5)) * np.exp(-since_s / decay_s)
        return np.asarray(
            size[:, None] * np.sin(2 * np.pi * np.outer(times_s, frequencies_hz) + phases)
        )

    heading = rng.uniform(0, 2 * np.pi)
    along = np.array([np.cos(heading), np.sin(heading), 0.0])
    across = np.array([-along[1], along[0], 0.0])
    reach = rng.uniform(0.6, 1.2, (4, 1))
    tilt = rng.uniform(-0.4, 0.4, (4, 1)) * np.array([0, 0, 1.0])
    swing, cross = reach * along + tilt, reach * across - tilt
    springs = [sprung_mass(natural_hz, 0.06, tuple(axis)) for axis in (along, across)]
    return Scatterers(
        positions_m=centre_m + spread_m * rng.standard_normal((4, 3)),
        strengths=strength * np.array([1, 0.5, 0.35, 0.25]) * np.exp(0.3 * rng.standard_normal(4)),
        weights=np.array([swing, rng.uniform(0.1, 0.5) * cross, swing, cross]),
        motion=motion,
        springs=Modes.stacked(springs),
        ghosts=1,
    )
