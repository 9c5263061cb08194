"""A breathing phantom: a dressed plate on a ballasted frame, which rides on the seat."""

from __future__ import annotations

import numpy as np

from dsp.signals import FloatArray
from rig.life.curves import random_stream
from rig.plan.cabin import Occupant
from rig.twin.physics.bodies import seat
from rig.twin.physics.bodies.body import CLOTH, RECLINE_RAD
from rig.twin.physics.target import Scatterers

# Offset from the plate's middle (x, y, z in m), strength, and share of the plate's travel.
_PLATE = np.array([(0, 0, 0, 1.3, 1.0), (-0.004, 0.05, -0.04, 0.15, 1.0)])
_HOUSING = np.array([(-0.09, 0, -0.06, 0.3, 0.0)])
_FOLDS = np.array(
    [(0.008, 0.02, 0.01, 1.6, 0.7), (0.012, -0.02, 0.0, 1.3, 0.35), (0.006, 0.0, -0.02, 1.6, 0.0)]
)


def phantom_on_seat(occupant: Occupant, chest_m: FloatArray) -> Scatterers:
    """Build the phantom with the occupant's mass and clothing. The world supplies its travel."""
    through, cloth = CLOTH[occupant.clothing]
    parts = np.vstack([_PLATE, _HOUSING, _FOLDS])
    shares = np.repeat([through, 1.0, cloth], [len(_PLATE), len(_HOUSING), len(_FOLDS)])
    outwards, left, up = np.eye(3)
    moves = {
        "trunk_x": outwards,
        "pitch": outwards,
        "trunk_y": left,
        "trunk_z": up - RECLINE_RAD * outwards,
    }
    sprung = [np.tile(moves.get(signal, np.zeros(3)), (len(parts), 1)) for signal in seat.SIGNALS]
    return Scatterers(
        positions_m=chest_m + parts[:, :3],
        strengths=parts[:, 3] * shares,
        weights=np.array([np.outer(parts[:, 4], outwards), *sprung]),
        springs=seat.seated_body(occupant.mass_kg, random_stream(0, "phantom"), occupant.rigid),
        ghosts=1,
    )
