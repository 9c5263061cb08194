"""The seat classifier inside the emulated in-cabin firmware. It is not TI's code.

It works on the radar's own samples, never on who is in the scene: it finds the echoes that move,
and tells a child from an adult by their strength.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dsp.signals import ComplexArray, FloatArray
from rig.plan.layout import Pose
from rig.twin.devices.radars.ti.firmware.console import Setup

_WINDOW_S, _UPDATE_S = 4.0, 1.0
_SINES = np.linspace(-0.9, 0.9, 25)
_MAX_ECHOES = 6
_BODY_BINS = 4  # to either side of its loudest
# Chosen on the twin's bodies, where an adult's chest at 0.6 m has a strength near 1.
_MIN_STRENGTH = 0.04
_MIN_ADULT_STRENGTH = 0.57
_GHOST_RATIO = 0.22  # a weaker echo than this, against a body's, may be its second bounce
_BODY_M = 0.45  # echoes that lie closer together belong to one body
_REFERENCE_M = 0.6
# Zones count x to the car's left, y backwards from the dashboard and z up from the floor.
_ZONE_AXES = np.array([[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])
_ZONE_PLACE_OF_CABIN_ORIGIN_M = np.array([0.0, 0.95, 0.7])


@dataclass(frozen=True)
class _Echo:
    place_m: FloatArray  # to the radar's right, ahead of it, and up
    level: float

    @property
    def strength(self) -> float:
        """Its level as it would be at the reference range, straight ahead."""
        range_m = float(np.linalg.norm(self.place_m))
        nearness = _REFERENCE_M / range_m
        return float(self.level / min(nearness, nearness**2) / (self.place_m[1] / range_m) ** 1.5)

    def may_come_from(self, body: _Echo) -> bool:
        near = np.linalg.norm(self.place_m - body.place_m) < _BODY_M
        return bool(near or self.level < _GHOST_RATIO * body.level)


class SeatClassifier:
    """Gives each zone of `cuboidDef` a class: 0 for empty, 1 for a child, 2 for an adult."""

    def __init__(self, setup: Setup, antennas: FloatArray) -> None:
        chirps = setup.chirps
        self._cuboids = [line.values for line in setup.lines if line.name == "cuboidDef"]
        self.zones = 1 + int(max((cuboid[0] for cuboid in self._cuboids), default=-1))
        sines = np.stack(np.meshgrid(_SINES, _SINES), axis=-1).reshape(-1, 2)
        sines = sines[np.sum(sines**2, axis=1) < 0.85]
        ahead = np.sqrt(1 - np.sum(sines**2, axis=1))
        self._directions = np.column_stack([sines[:, 0], ahead, sines[:, 1]])
        beams = np.exp(1j * np.pi * sines @ antennas.T) / np.sqrt(len(antennas))
        self._beams = beams.astype(np.complex64)
        self._bin_m = chirps.padded_bin_m
        self._bins = int(chirps.max_range_m / self._bin_m)
        self._update_frames = max(1, round(_UPDATE_S * chirps.frame_rate_hz))
        window_frames = max(2, round(_WINDOW_S * chirps.frame_rate_hz))
        self._recent: deque[ComplexArray] = deque(maxlen=window_frames)
        self._count = 0
        self.classes = [0] * self.zones

    def forget(self) -> None:
        """The twin swaps a scene at once, which no real cabin does to a firmware."""
        self._recent.clear()
        self.classes = [0] * self.zones

    def add(self, profile: ComplexArray, pose: Pose) -> None:
        """Take one frame's (channels, bins), in the scene's units, from a radar at `pose`."""
        self._recent.append(profile[:, : self._bins])
        self._count += 1
        if self._count % self._update_frames or len(self._recent) != self._recent.maxlen:
            return
        strengths = np.zeros(self.zones)
        bodies: list[_Echo] = []
        for echo in self._moving_echoes():
            zones = self._zones_at(pose.to_cabin(echo.place_m))
            if zones and not any(echo.may_come_from(body) for body in bodies):
                bodies.append(echo)
                strengths[zones] = np.maximum(strengths[zones], echo.strength)
        self.classes = np.digitize(strengths, [_MIN_STRENGTH, _MIN_ADULT_STRENGTH]).tolist()

    def _moving_echoes(self) -> Iterator[_Echo]:
        """Loudest first. Each echo is removed before the next is sought."""
        moving = np.array(self._recent) - np.mean(self._recent, axis=0)  # frames, channels, bins
        for _ in range(_MAX_ECHOES):
            at = int((np.abs(moving) ** 2).sum(axis=(0, 1)).argmax())
            beam = int((np.abs(moving[:, :, at] @ self._beams.conj().T) ** 2).sum(axis=0).argmax())
            near = moving[:, :, max(0, at - _BODY_BINS) : at + _BODY_BINS + 1]
            along = np.einsum("fcb,c->fb", near, self._beams[beam].conj())
            near -= along[:, None] * self._beams[beam][:, None]
            level = np.sqrt((np.abs(along) ** 2).sum(axis=1).mean() / moving.shape[1])
            yield _Echo(max(at, 1) * self._bin_m * self._directions[beam], float(level))

    def _zones_at(self, cabin_m: FloatArray) -> list[int]:
        place_m = _ZONE_AXES @ cabin_m + _ZONE_PLACE_OF_CABIN_ORIGIN_M
        return [
            int(cuboid[0])
            for cuboid in self._cuboids
            if (cuboid[2::2] <= place_m).all() and (place_m <= cuboid[3::2]).all()
        ]
