"""The scene as one radar sees it: geometry, antenna pattern, ghosts, leakage and noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.signals import ComplexArray, FloatArray
from rig.life.curves import Wander
from rig.plan.cabin import Cabin
from rig.plan.layout import Pose
from rig.twin.physics.echoes import FULL_SCALE, Echoes
from rig.twin.physics.target import Scatterers

# A real IWR6843 capture of a chest at 0.7 m has its noise 50-57 dB down, a second bounce at
# twice the range 17 dB down, and a tail of later echoes 25-35 dB down.
NOISE_RMS = 0.003
_SECOND_BOUNCE = 0.12
_TAIL = 0.03
_OFF_A_WALL = 0.2
_STRONG_MULTIPATH = 2.2
_WALLS = ((1, 0.78), (1, -0.78), (2, 0.7))  # axis and place: both side windows, the roof
_REFERENCE_M = 0.6
_LEAKAGE = (0.035, 1.2)  # range and amplitude of what goes straight from transmitter to receiver
_JITTER_M = 3e-7  # the synthesiser's phase noise and the board's drift, as a change of range
_DRIFT_M = 4e-6


@dataclass(frozen=True)
class Reflector:
    """The marker's corner reflector, fixed to the radar's own bracket."""

    range_m: float = 1.5
    stroke_m: float = 0.5e-3
    """How far it moves away from the radar at full level."""
    delay_s: float = 0.0
    amplitude: float = 2.5


@dataclass(frozen=True)
class _Paths:
    """Ways from the radar and back: range = bounces x distance to a point + extra."""

    points_m: FloatArray  # (paths, 3)
    weights: FloatArray  # (signals, paths, 3)
    strengths: FloatArray
    bounces: FloatArray
    extra_m: FloatArray


class View:
    """`own_weights` (signals, 3) say how the radar itself moves with the scene's signals."""

    def __init__(
        self,
        cabin: Cabin,
        targets: Sequence[tuple[Scatterers, FloatArray]],
        pose: Pose,
        own_weights: FloatArray,
        reflector: Reflector | None,
        rng: np.random.Generator,
    ) -> None:
        """Each target comes with its weights spread over all the scene's signals."""
        self.pose = pose
        ghostliness = _STRONG_MULTIPATH if cabin.multipath == "strong" else 1.0
        paths = [_paths(target, weights, pose, ghostliness, rng) for target, weights in targets]
        self._points_m = pose.to_radar(np.vstack([p.points_m for p in paths]))
        weights = np.hstack([p.weights for p in paths]) - own_weights[:, None]
        self._weights = (weights @ pose.axes.T).transpose(0, 2, 1).reshape(len(weights), -1)
        self._bounces = np.concatenate([p.bounces for p in paths])
        self._extra_m = np.concatenate([p.extra_m for p in paths])
        self._strengths = np.concatenate([p.strengths for p in paths])
        entries_s = [cabin.enters_s(occupant) for occupant in cabin.everyone]  # the first targets
        entries_s += [-np.inf] * (len(paths) - len(entries_s))
        self._enters_s = np.repeat(entries_s[: len(paths)], [len(p.strengths) for p in paths])
        self._recorded: list[tuple[int, slice]] = []  # the column of its range, and its paths
        column = first = 0
        for (target, _), its in zip(targets, paths, strict=True):
            if target.recorded:
                self._recorded.append((column, slice(first, first + len(its.strengths))))
            column, first = column + target.own_signals, first + len(its.strengths)
        self._reflector = reflector
        self._fixed = np.array(
            [_LEAKAGE, *([(reflector.range_m, reflector.amplitude)] if reflector else [])]
        )
        self._phases = np.exp(2j * np.pi * rng.random(len(self._strengths) + len(self._fixed)))
        self._roaming = any(target.roams for target, _ in targets)
        self._at_rest = self._appearance(self._points_m)
        self._jitter, self._drift = Wander(rng, 40.0), Wander(rng, 0.05)
        self._clashes = Wander(rng, 6.0) if cabin.interference else None

    def imperfections(self, times_s: FloatArray) -> FloatArray:
        """(times, 2): the error common to all ranges, and the noise level."""
        error_m = _JITTER_M * self._jitter(times_s) + _DRIFT_M * self._drift(times_s)
        noise = np.full_like(error_m, NOISE_RMS)
        if self._clashes:  # a foreign chirp that crosses ours spreads over every range bin
            noise *= 1.4 + 40 * np.clip(self._clashes(times_s) - 1.4, 0, 0.7)
        return np.hstack([error_m, noise])

    def echoes(
        self,
        signals: FloatArray,
        imperfections: FloatArray,
        marker: FloatArray,
        time_s: float = np.inf,
    ) -> Echoes:
        """An occupant who has not entered by the scenario time `time_s` gives no echo."""
        count = len(self._points_m)
        points_m = (signals @ self._weights).reshape(len(signals), 3, count) + self._points_m.T
        range_m = np.empty((len(signals), len(self._phases)))
        distance_m = np.sqrt(np.einsum("tas,tas->ts", points_m, points_m))
        range_m[:, :count] = distance_m * self._bounces + self._extra_m
        range_m[:, count:] = self._fixed[:, 0]
        if self._reflector:
            range_m[:, -1] += self._reflector.stroke_m * marker
        range_m += imperfections[:, :1]
        gain = np.ones(range_m.shape if self._recorded else (1, 1), np.float32)
        for column, paths in self._recorded:
            range_m[:, paths] += signals[:, column, None] * self._bounces[paths]
            gain[:, paths] = signals[:, column + 1, None]
        moved = self._roaming and len(signals)
        appearance = self._appearance(points_m.mean(axis=0).T) if moved else self._at_rest
        amplitude, azimuth_rad, elevation_rad = appearance
        amplitude = amplitude.copy()
        amplitude[:count][self._enters_s > time_s] = 0
        return Echoes(range_m, amplitude, azimuth_rad, elevation_rad, imperfections[:, 1], gain)

    def _appearance(self, points_m: FloatArray) -> tuple[ComplexArray, FloatArray, FloatArray]:
        distance_m = np.linalg.norm(points_m, axis=1)
        right, ahead, up = points_m.T / distance_m
        # Closer than its own size, a body reflects like a wall: 1/R in place of 1/R².
        nearness = _REFERENCE_M / np.maximum(distance_m, 0.12)
        pattern = np.maximum(ahead, 0) ** 1.5 + 0.01
        size = self._strengths * pattern * np.minimum(nearness, nearness**2)
        size *= min(1.0, (0.9 * FULL_SCALE - self._fixed[:, 1].sum()) / size.sum())
        amplitude = np.concatenate([size, self._fixed[:, 1]]) * self._phases
        on_axis = np.zeros(len(self._fixed))
        azimuth, elevation = np.arctan2(right, np.abs(ahead)), np.arcsin(up)
        return amplitude.astype(np.complex64), np.r_[azimuth, on_axis], np.r_[elevation, on_axis]


def _paths(
    target: Scatterers,
    weights: FloatArray,
    pose: Pose,
    ghostliness: float,
    rng: np.random.Generator,
) -> _Paths:
    sight = pose.origin_m - target.positions_m
    distance_m = np.linalg.norm(sight, axis=1)
    strengths = target.strengths * _through_front_seats(target, pose)
    if target.normals is not None:  # a curved surface glints from wide angles, but not from behind
        facing = np.sum(target.normals * sight, axis=1) / distance_m
        strengths = strengths * np.interp(facing, [-0.4, 0.0, 0.8], [0.02, 0.4, 1.0])
    rows = [(p, weights[:, i], strengths[i], 1.0, 0.0) for i, p in enumerate(target.positions_m)]
    for point_m, moves, strength, _, _ in rows[: target.ghosts]:
        ghost = ghostliness * strength * np.exp(0.3 * rng.standard_normal(3 + len(_WALLS)))
        nearness = min(1.0, _REFERENCE_M / float(np.linalg.norm(point_m - pose.origin_m)))
        rows.append((point_m, moves, _SECOND_BOUNCE * nearness**2 * ghost[0], 2.0, 0.0))
        for size in ghost[1:3]:
            elsewhere_m = point_m + 0.15 * distance_m[0] * rng.standard_normal(3)
            rows.append((elsewhere_m, moves, _TAIL * size, 1.0, rng.uniform(0.2, 1.3)))
        for (axis, place_m), size in zip(_WALLS, ghost[3:], strict=True):
            flip = 1 - 2 * np.eye(3)[axis]
            image_m = point_m * flip + 2 * place_m * np.eye(3)[axis]
            rows.append((image_m, moves * flip, _OFF_A_WALL * size, 1.0, 0.0))
    points_m, all_moves, sizes, bounces, extra_m = (
        np.array(column) for column in zip(*rows, strict=True)
    )
    return _Paths(points_m, all_moves.transpose(1, 0, 2), sizes, bounces, extra_m)


def _through_front_seats(target: Scatterers, pose: Pose) -> FloatArray:
    """A radar ahead of the front seats sees the rear through their backs, or over them."""
    if target.roams or pose.origin_m[0] < 0.1:
        return np.ones(len(target.strengths))
    return np.where(target.positions_m[:, 0] < -0.4, 0.75 if pose.origin_m[2] > 0.3 else 0.55, 1.0)
