"""A seated body as scatterers, each moved in its own way by breath, pulse, posture and seat."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dsp.signals import FloatArray
from rig.life import physiology
from rig.life.curves import Wander
from rig.life.heart import PULSE_SHAPES
from rig.life.realism import REALISM, SKIN_SIGNALS, Realism
from rig.life.species import species_of
from rig.model import updated
from rig.plan.cabin import Occupant
from rig.plan.layout import SEATS_M
from rig.twin.physics.bodies import seat
from rig.twin.physics.target import Scatterers

CHEST, ABDOMEN = 0, 1  # the scatterer at the centre of each
_X, _Y, _Z = np.eye(3)
RECLINE_RAD = 0.3
_FOOTWELL_M = np.array([0.38, 0.0, -0.58])  # from an adult's chest
# The share of the skin's echo that comes back through it, and the echo of the cloth itself.
CLOTH = {"shirt": (0.97, 0.05), "sweater": (0.85, 0.12), "jacket": (0.65, 0.22)}
_THROUGH_A_SHELL = 0.7  # of a rear-facing child seat; unconfirmed
_BLANKET = (0.6, 0.2)


@dataclass(frozen=True)
class _Part:
    name: str
    count: int
    centre_m: tuple[float, float, float]  # from an adult's breastbone
    spread_m: tuple[float, float, float]
    strength: float
    chest: float = 0.0  # how much of each signal it follows
    abdomen: float = 0.0
    pulse: float = 0.0


# The ideal body is a mirror: a glint or two stand well above the other echoes.
_PARTS = (
    _Part("trunk", 1, (0, 0, 0), (0, 0.015, 0.015), 1.0, 1.0, 0.05, 1.0),
    _Part("belly", 1, (0.05, 0, -0.24), (0.015, 0.02, 0.02), 0.65, 0.1, 1.0, 0.35),
    _Part("trunk", 5, (-0.035, 0, 0), (0.02, 0.09, 0.07), 0.17, 0.8, 0.05, 0.8),
    _Part("belly", 3, (0.02, 0, -0.23), (0.02, 0.08, 0.05), 0.15, 0.15, 0.8, 0.3),
    _Part("trunk", 2, (-0.09, 0, 0.15), (0.015, 0.15, 0.02), 0.16, 0.35, 0, 0.3),  # shoulders
    _Part("head", 2, (-0.04, 0, 0.33), (0.02, 0.03, 0.05), 0.2, 0.1, 0, 0.2),
    _Part("left_arm", 2, (0.12, 0.21, -0.13), (0.08, 0.02, 0.04), 0.12, 0.08, 0, 0.05),
    _Part("right_arm", 2, (0.12, -0.21, -0.13), (0.08, 0.02, 0.04), 0.12, 0.08, 0, 0.05),
    _Part("legs", 2, (0.27, 0, -0.42), (0.08, 0.12, 0.02), 0.18, 0, 0.03, 0.02),
    _Part("back", 2, (-0.22, 0, -0.03), (0.008, 0.05, 0.06), 0.6, 0.2, 0.08, 0.4),
    _Part("cloth", 3, (0.035, 0, -0.08), (0.012, 0.08, 0.09), 1.0, 0.5, 0.25, 0.1),
)
# A real chest returns a dozen comparable echoes, which fade against one another as it moves.
_REALISTIC_PARTS = (
    replace(_PARTS[0], strength=0.35),
    replace(_PARTS[1], strength=0.25),
    _Part("trunk", 11, (-0.01, 0, 0), (0.012, 0.07, 0.06), 0.28, 0.9, 0.1, 0.9),
    *_PARTS[3:],
)
_MUSCLE_TONE_HZ = 0.3


def seated(
    occupant: Occupant,
    life: physiology.Physiology,
    body: np.random.Generator,
    rng: np.random.Generator,
) -> Scatterers:
    species = species_of(occupant)
    size, brightness = species.size * body.uniform(0.9, 1.1), np.exp(0.2 * body.standard_normal())
    through, cloth = CLOTH[occupant.clothing]
    if occupant.blanket:
        through, cloth = through * _BLANKET[0], cloth + _BLANKET[1]
    if occupant.child_seat == "rear_facing":
        through *= _THROUGH_A_SHELL
    positions, strengths, normals, weights = [], [], [], []
    realism = REALISM.get(occupant.realism)
    signals = (*life.signals, *seat.SIGNALS)
    for part in _REALISTIC_PARTS if realism else _PARTS:
        for _ in range(part.count):
            place = part.centre_m + body.standard_normal(3).clip(-1.8, 1.8) * part.spread_m
            normal = np.array([1.0, 4 * place[1], RECLINE_RAD + 0.15 * body.standard_normal()])
            normal *= (-1 if part.name == "back" else 1) / np.linalg.norm(normal)
            variety = np.exp((0.1 if part.count == 1 else 0.4) * body.standard_normal())
            strengths.append(part.strength * variety * (cloth if part.name == "cloth" else through))
            positions.append(size * place + 0.003 * rng.standard_normal(3))
            normals.append(normal)
            moves = _moves(part, place, normal, body)
            if realism:
                moves |= _uneven_moves(moves, normal, realism, body)
            weights.append(np.array([moves.get(signal, np.zeros(3)) for signal in signals]))

    cos, sin = (
        np.cos(np.radians(occupant.orientation_deg)),
        np.sin(np.radians(occupant.orientation_deg)),
    )
    turn = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    by_signal = np.stack(weights, axis=1)
    own = len(life.signals)
    by_signal[:own] = by_signal[:own] @ turn  # the seat's axes do not turn with the body
    chest_m = SEATS_M[occupant.seat] + (
        _FOOTWELL_M if occupant.footwell else np.array(species.offset_m)
    )
    chest_m += rng.uniform(-1, 1, 3) * (0.06, 0.03, 0.04)
    hidden = 0.4 if occupant.footwell else 1.0  # behind the seat in front
    return Scatterers(
        positions_m=chest_m + np.array(positions) @ turn,
        strengths=np.array(strengths) * species.strength * brightness * hidden,
        weights=by_signal,
        motion=life.motion,
        springs=seat.seated_body(occupant.mass_kg, body, occupant.rigid),
        spring_variation=_muscle_tone(realism, rng) if realism and not occupant.rigid else None,
        normals=np.array(normals) @ turn,
        ghosts=4 if realism else 2,
    )


def recorded(
    occupant: Occupant,
    life: physiology.Physiology,
    body: np.random.Generator,
    rng: np.random.Generator,
) -> Scatterers:
    """A chest whose one echo is a recording's, on a seat that shakes it as it would a body."""
    whole = seated(updated(occupant, realism="ideal"), life, body, rng)
    kept = [CHEST, ABDOMEN]  # the abdomen is silent, and only there to be aimed at
    return Scatterers(
        positions_m=whole.positions_m[kept],
        strengths=whole.strengths[kept] * (1, 0),
        weights=whole.weights[:, kept],
        motion=life.motion,
        springs=whole.springs,
        spring_variation=None if occupant.rigid else _muscle_tone(REALISM["resting"], rng),
        ghosts=1,
        recorded=True,
    )


def _muscle_tone(realism: Realism, rng: np.random.Generator) -> Callable[[FloatArray], FloatArray]:
    """Vary the response to the table from second to second, which no IMU on the table sees."""
    wander = Wander(rng, _MUSCLE_TONE_HZ, len(seat.SIGNALS))
    return lambda times_s: realism.seat_variation * wander(times_s)


def _uneven_moves(
    moves: dict[str, FloatArray], normal: FloatArray, realism: Realism, body: np.random.Generator
) -> dict[str, FloatArray]:
    """Give one scatterer its share of breath and beat, and its mix of the skin's motions."""
    travel = np.exp(realism.travel_sd * body.standard_normal())
    mix = body.standard_normal(len(SKIN_SIGNALS)) / np.sqrt(len(SKIN_SIGNALS))
    skin = {signal: share * normal for signal, share in zip(SKIN_SIGNALS, mix, strict=True)}
    pulse = {name: realism.patch_pulse * moves[name] for name in moves if name.startswith("pulse")}
    return skin | pulse | {signal: travel * moves[signal] for signal in ("chest", "abdomen")}


def _moves(
    part: _Part, place: FloatArray, normal: FloatArray, body: np.random.Generator
) -> dict[str, FloatArray]:
    """How far one scatterer moves, and in which direction, for each signal."""
    variety = 0.05 if part.count == 1 else 0.25

    def near(value: float) -> float:
        return value * (1 + variety * float(body.standard_normal()))

    height = max(0.0, 1 + place[2] / 0.5)  # the trunk leans about the hips
    moves = {
        "chest": near(part.chest) * normal,
        "abdomen": near(part.abdomen) * normal,
        "sounds": near(part.pulse) * normal,
        "lean_x": height * _X,
        "lean_y": height * _Y,
        "twist": height * place[1] / 0.2 * _X,
        "trunk_x": near(0.4 + 0.6 * height) * _X,
        "trunk_y": near(0.3 + 0.7 * height) * _Y,
        "pitch": near(height) * _X,
    }
    along_the_spine = _Z - near(RECLINE_RAD) * _X
    moves["pelvis_z" if part.name == "legs" else "trunk_z"] = along_the_spine
    if part.name == "belly":  # it bulges as the viscera sink within the trunk
        bulge = near(0.4) * normal
        moves["viscera_z"], moves["trunk_z"] = -bulge, along_the_spine + bulge
    if part.name in ("head", "left_arm", "right_arm"):
        moves[part.name] = _X + 0.5 * body.standard_normal(3)
    if part.name in ("cloth", "left_arm", "right_arm", "legs"):
        moves["limbs"] = 0.7 * body.standard_normal(3)
    # Away from the glint, some patches of skin sink while others rise.
    sign = -1 if part.count > 1 and body.random() < 0.25 else 1
    for shape, share in enumerate(body.dirichlet(np.full(PULSE_SHAPES, 0.6))):
        moves[f"pulse_{shape}"] = sign * share * near(part.pulse) * normal
    return moves
