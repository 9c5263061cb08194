"""The nominal cabin: where its seats are, and where each mount puts a radar.

Metres; x forward, y left, z up, from the point midway between the front occupants' chests.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray
from rig.plan.cabin import Mount, Position, Seat

SEATS_M: dict[Seat, tuple[float, float, float]] = {
    "driver": (0.0, 0.37, 0.0),
    "passenger": (0.0, -0.37, 0.0),
    "rear_left": (-0.85, 0.45, 0.0),
    "rear_middle": (-0.85, 0.0, 0.0),
    "rear_right": (-0.85, -0.45, 0.0),
}
"""The chest of an adult in each seat."""

_FROM_THE_BODY: dict[Position, tuple[float, tuple[float, float, float]]] = {  # distance, direction
    "wheel": (0.55, (0.97, 0.0, -0.24)),
    "belt": (0.15, (1.0, 0.0, 0.0)),
    "seat_back": (0.35, (-1.0, 0.0, 0.0)),
    "stand": (1.0, (1.0, 0.0, 0.0)),
    # The distances are from Gharamohammadi (2024), 3.3.1. The directions are assumed.
    "ceiling": (0.2, (0.8, 0.0, 0.6)),
    "holder": (0.4, (0.92, -0.3, 0.25)),
}
_IN_THE_CABIN: dict[Position, tuple[tuple[float, ...], tuple[float, ...]]] = {  # place, target
    "dashboard": ((0.75, 0.0, 0.1), (-0.3, 0.0, 0.0)),
    "mirror": ((0.55, 0.0, 0.42), (-0.45, 0.0, -0.05)),
    "overhead": ((-0.1, 0.0, 0.62), (-0.4, 0.0, -0.1)),
}


@dataclass(frozen=True)
class Pose:
    """A radar's place in the cabin."""

    origin_m: FloatArray
    axes: FloatArray  # rows: the radar's right, its boresight, its up

    def to_radar(self, cabin_m: FloatArray) -> FloatArray:
        return (cabin_m - self.origin_m) @ self.axes.T

    def to_cabin(self, radar_m: FloatArray) -> FloatArray:
        return radar_m @ self.axes + self.origin_m


def pose_of(mount: Mount, facing_m: FloatArray) -> Pose:
    """`facing_m` is what a mount that faces one seat looks at."""
    if mount.faces_one_seat:
        usual_m, direction = _FROM_THE_BODY[mount.position]
        target = facing_m
        origin = target + (mount.distance_m or usual_m) * np.array(direction)
    else:
        origin, target = (np.array(point) for point in _IN_THE_CABIN[mount.position])
    ahead = (target - origin) / np.linalg.norm(target - origin)
    right = np.cross(ahead, [0.0, 0.0, 1.0])
    right /= np.linalg.norm(right)
    cos, sin = np.cos(np.radians(mount.angle_deg)), np.sin(np.radians(mount.angle_deg))
    axes = [cos * right + sin * ahead, cos * ahead - sin * right, np.cross(right, ahead)]
    return Pose(origin, np.array(axes))
