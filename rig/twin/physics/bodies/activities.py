"""A pet or a person on the move, after the six activities of Skurule (2024), chapter 10.

They play out round the occupant's seat, for a radar on a stand one metre ahead of it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray
from rig.life.curves import Wander, smoothstep
from rig.life.physiology import Physiology
from rig.life.species import SPECIES
from rig.plan.cabin import Occupant
from rig.plan.layout import SEATS_M
from rig.twin.physics.target import Scatterers

_FLOOR_M = -0.25  # below the radar
_UP = np.array([0.0, 0.0, 1.0])

# Forward, left, height (m), strength, share of a foot's swing, and phase in the stride (turns).
_CAT = np.array(
    [
        (0.06, 0, 0.19, 1.0, 0.04, 0.0),  # shoulders
        (-0.12, 0, 0.2, 0.7, 0.04, 0.5),  # hips
        (0.22, 0, 0.24, 0.45, 0.08, 0.25),  # head
        (0.09, 0.04, 0.05, 0.16, 1.0, 0.25),
        (0.09, -0.04, 0.05, 0.16, 1.0, 0.75),
        (-0.15, 0.04, 0.05, 0.2, 1.0, 0.0),
        (-0.15, -0.04, 0.05, 0.2, 1.0, 0.5),
        (-0.33, 0, 0.26, 0.12, 0.3, 0.1),  # tail
    ]
)
_HEAD = 2
_PERSON = np.array(
    [
        (0.1, 0, 1.2, 1.0, 0.03, 0.0),
        (0.1, 0, 0.9, 0.8, 0.03, 0.5),
        (0.05, 0, 1.6, 0.25, 0.03, 0.2),
        (0, 0.1, 0.5, 0.4, 0.5, 0.06),  # knees
        (0, -0.1, 0.5, 0.4, 0.5, 0.56),
        (0, 0.1, 0.12, 0.3, 1.0, 0.0),  # feet
        (0, -0.1, 0.12, 0.3, 1.0, 0.5),
        (0, 0.24, 0.9, 0.2, 0.45, 0.5),  # hands
        (0, -0.24, 0.9, 0.2, 0.45, 0.0),
    ]
)


@dataclass(frozen=True)
class _Walk:
    """There and back again along a line, slowing to turn."""

    centre_m: FloatArray
    heading_rad: float
    length_m: float
    speed_m_s: float
    lead_s: float

    def travel(self, times_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The place along the line, and the whole distance walked."""
        laps, share = np.divmod((times_s + self.lead_s) * self.speed_m_s / self.length_m, 1.0)
        eased = np.arcsin(0.97 * np.sin(np.pi * (share - 0.5))) / np.arcsin(0.97) / 2
        return self.length_m * eased * (1 - 2 * (laps % 2)), self.length_m * (laps + eased)


_Mover = Callable[[FloatArray], FloatArray]  # times to places: (times, scatterers, 3)


def roaming(
    occupant: Occupant, life: Physiology, body: np.random.Generator, rng: np.random.Generator
) -> Scatterers:
    species = SPECIES[occupant.kind]
    pet = _CAT.copy()
    pet[:, :3] *= body.uniform(0.85, 1.15) * species.size / SPECIES["cat"].size
    pet[:, 3] *= species.strength
    person = _PERSON.copy()
    person[:, :3] *= body.uniform(0.9, 1.1) * (1.0 if occupant.is_pet else species.size)
    movers = _movers(str(occupant.activity), pet, person, rng)
    strengths = np.concatenate([skeleton[:, 3] for skeleton, _ in movers])
    count = len(strengths)

    def places(times_s: FloatArray) -> FloatArray:
        return np.hstack([mover(times_s) for _, mover in movers])

    start_m = places(np.zeros(1))[0]

    def motion(times_s: FloatArray) -> FloatArray:
        moved = places(times_s) - start_m
        moved[:, :2, 0] += life.motion(times_s)[:, :2]
        return np.asarray(moved.reshape(len(times_s), 3 * count))

    return Scatterers(
        positions_m=start_m + SEATS_M[occupant.seat] + _FLOOR_M * _UP,
        strengths=strengths * np.exp(0.3 * body.standard_normal(count)),
        weights=np.eye(3 * count).reshape(3 * count, count, 3),
        motion=motion,
        ghosts=1,
        roams=True,
    )


def _movers(
    activity: str, pet: FloatArray, person: FloatArray, rng: np.random.Generator
) -> list[tuple[FloatArray, _Mover]]:
    if activity == "eat":
        return [(pet, _eating(pet, rng))]
    if activity == "jump":
        return [(pet, _jumping(pet, rng))]
    towards = activity == "walk_towards" or (activity != "walk_across" and rng.random() < 0.5)
    centre_m = np.array([-0.45 if towards else -0.1, 0, 0]) + rng.uniform(-0.15, 0.15, 3) * (
        1,
        1,
        0,
    )
    heading_rad = (0 if towards else np.pi / 2) + rng.uniform(-0.25, 0.25)
    speed_m_s = rng.uniform(0.55, 1.0) if activity == "human_walk" else rng.uniform(0.4, 0.8)
    walk = _Walk(centre_m, heading_rad, rng.uniform(1.8, 2.2), speed_m_s, rng.uniform(0, 0.5))
    if activity == "human_walk":
        return [(person, _walking(person, walk, rng.uniform(0.95, 1.3), rng))]
    movers = [(pet, _walking(pet, walk, rng.uniform(1.6, 2.2) * pet[0, 2], rng))]
    if activity == "walk_with_human":
        beside_m = centre_m + 0.45 * np.array([-np.sin(heading_rad), np.cos(heading_rad), 0])
        beside = _Walk(beside_m, heading_rad, walk.length_m, speed_m_s, rng.uniform(-0.4, 0.8))
        movers.append((person, _walking(person, beside, rng.uniform(0.8, 1.1), rng)))
    return movers


def _standing(skeleton: FloatArray, heading_rad: float) -> tuple[FloatArray, FloatArray]:
    """The places of its parts, and the direction it faces."""
    ahead = np.array([np.cos(heading_rad), np.sin(heading_rad), 0.0])
    return skeleton[:, :3] @ np.array([ahead, np.cross(_UP, ahead), _UP]), ahead


def _walking(
    skeleton: FloatArray, walk: _Walk, stride_m: float, rng: np.random.Generator
) -> _Mover:
    standing_m, ahead = _standing(skeleton, walk.heading_rad)
    hesitation, first_step = Wander(rng, 0.4), rng.random()

    def places(times_s: FloatArray) -> FloatArray:
        along_m, walked_m = walk.travel(times_s + 0.08 * hesitation(times_s)[:, 0])
        phase = 2 * np.pi * (walked_m[:, None] / stride_m + first_step + skeleton[:, 5])
        # A foot stands nearly still for half a stride, then swings through at twice the speed.
        swing_m = (
            stride_m / (2 * np.pi) * skeleton[:, 4] * (np.sin(phase) + 0.2 * np.sin(2 * phase))
        )
        lift_m = stride_m * (0.012 * np.cos(2 * phase) + 0.03 * skeleton[:, 4] * np.cos(phase))
        forward_m = along_m[:, None] + swing_m
        return np.asarray(
            walk.centre_m + standing_m + forward_m[..., None] * ahead + lift_m[..., None] * _UP
        )

    return places


def _eating(skeleton: FloatArray, rng: np.random.Generator) -> _Mover:
    standing_m, _ = _standing(skeleton, rng.uniform(-1, 1))
    standing_m += (rng.uniform(0.2, 0.4), rng.uniform(-0.1, 0.1), 0)
    standing_m[_HEAD, 2] *= 0.4
    fidget, bites, chew_hz = Wander(rng, 0.7, 3), Wander(rng, 1.5, 3), rng.uniform(2.5, 4)

    def places(times_s: FloatArray) -> FloatArray:
        result = standing_m + 0.002 * fidget(times_s)[:, None]
        chewing = 0.003 * np.sin(2 * np.pi * chew_hz * times_s)[:, None] * (0.7, 0, 1)
        result[:, _HEAD] += 0.012 * bites(times_s) + chewing
        return result

    return places


def _jumping(skeleton: FloatArray, rng: np.random.Generator) -> _Mover:
    """Up onto a ledge, and down again, once every few seconds."""
    standing_m, ahead = _standing(skeleton, rng.uniform(0, 2 * np.pi))
    every_s, first_s, flight_s = rng.uniform(3, 4), rng.uniform(0.6, 2.2), rng.uniform(0.5, 0.7)
    leap_m = rng.uniform(0.35, 0.7) * ahead + rng.uniform(0.3, 0.6) * _UP
    fidget = Wander(rng, 0.8, 3)
    lags_s = 0.4 * (skeleton[:, 0].max() - skeleton[:, 0])  # the hind legs leave last

    def places(times_s: FloatArray) -> FloatArray:
        jumps, since_s = np.divmod(times_s[:, None] - first_s - lags_s, every_s)
        done = smoothstep(since_s / flight_s)
        up = np.where(jumps % 2, 1 - done, done)
        arc_m = (0.5 * done * (1 - done))[..., None] * _UP
        return np.asarray(
            standing_m + up[..., None] * leap_m + arc_m + 0.006 * fidget(times_s)[:, None]
        )

    return places
