"""What a point cloud says about each seat, after Gharamohammadi (2024), 4.4.2.3."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.cabin.geometry import Zone
from dsp.signals import FloatArray, Readings

CLASSES = ("empty", "baby", "adult")

_CRADLE_M, _CRADLE_SIZE_M = (0.12, 0.0, -0.2), (0.16, 0.11, 0.16)  # an infant carrier on the seat
_CLUSTER_M = 0.07
_MAX_POINTS = 400


@dataclass(frozen=True)
class Indicators:
    """Of the points in one zone, frame by frame; 0 where there are none."""

    times_s: FloatArray
    count: FloatArray
    snr_db: FloatArray  # mean
    variance_m2: FloatArray  # of position, summed over the axes


def indicators(cloud: Readings, zone: Zone) -> Indicators:
    times_s, frame = np.unique(cloud.times_s, return_inverse=True)
    inside = zone.holds(cloud.values[:, :3])
    frame, points = frame[inside], np.nan_to_num(cloud.values[inside])
    count = np.bincount(frame, minlength=len(times_s)).astype(np.float64)

    def mean(values: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(frame, values, len(times_s)) / np.maximum(count, 1))

    variance_m2 = np.sum([mean(axis**2) - mean(axis) ** 2 for axis in points[:, :3].T], axis=0)
    return Indicators(times_s, count, mean(points[:, 4]), np.maximum(variance_m2, 0))


def nine_statistics(values: FloatArray) -> list[float]:
    """Minimum, maximum, mean, skewness, kurtosis, median, entropy, shape and impulse factors."""
    mean, size = values.mean(), max(np.abs(values).mean(), 1e-12)
    standard = (values - mean) / max(values.std(), 1e-6 * size)
    shares = np.abs(values[values != 0]) / (size * len(values))
    entropy = -np.sum(shares * np.log(shares)) / np.log(max(len(values), 2))  # 1 when even
    return [
        *(values.min(), values.max(), mean, np.mean(standard**3), np.mean(standard**4)),
        *(float(np.median(values)), entropy),
        *(np.sqrt(np.mean(values**2)) / size, np.abs(values).max() / size),
    ]


def seat_features(cloud: Readings, zone: Zone) -> FloatArray:
    """The study's nine statistics of each indicator, then where in the zone the points lie."""
    found = indicators(cloud, zone)
    series = (found.count, found.snr_db, found.variance_m2)
    published = [value for values in series for value in nine_statistics(values)]
    return np.array([*published, *_placement(cloud, zone, len(found.times_s))])


def _placement(cloud: Readings, zone: Zone, frames: int) -> list[float]:
    """A neighbour's elbow or ghost fills the edge of a zone; an occupant fills its middle."""
    points = np.nan_to_num(cloud.values[np.isfinite(cloud.values[:, 0])])
    local_m, inside = zone.from_chest(points[:, :3]), zone.holds(points[:, :3])
    range_m = np.linalg.norm(points[:, :3], axis=1)
    size_db = points[:, 4] + 40 * np.log10(np.maximum(range_m, 0.1))  # as if all were at 1 m
    central = inside & (np.abs(local_m[:, 1]) < 0.13)
    high, forward = local_m[:, 2] > -0.08, local_m[:, 0] > 0.25

    def strength_db(chosen: np.ndarray) -> float:
        """Summed power per frame, so that a stray point counts for little."""
        return float(10 * np.log10(1 + np.sum(10 ** (size_db[chosen] / 10)) / frames))

    cradle = np.linalg.norm((local_m - _CRADLE_M) / _CRADLE_SIZE_M, axis=1) < 1
    parts = (inside, central, central & high, central & ~high & ~forward, central & forward, cradle)
    features = [float(np.linalg.norm(zone.chest_m)), strength_db(inside) - strength_db(~inside)]
    for part in parts:
        features += [strength_db(part), part.sum() / frames]
    features.append(strength_db(central) - strength_db(inside))
    features += [_densest(local_m[part]) / frames for part in (central, cradle)]
    if not inside.any():
        return [*features, *np.zeros(6)]
    weights = 10 ** (size_db[inside] / 20)
    centre_m = np.average(local_m[inside], axis=0, weights=weights)
    spread_m = np.sqrt(np.average((local_m[inside] - centre_m) ** 2, axis=0, weights=weights))
    return [*features, centre_m[0], abs(centre_m[1]), centre_m[2], *spread_m]


def _densest(points_m: FloatArray) -> float:
    """The most points that lie round one of them: a body returns to one place, noise does not."""
    centres_m = points_m[:: 1 + len(points_m) // _MAX_POINTS]
    distances_m = np.linalg.norm(centres_m[:, None] - points_m, axis=-1)
    return float((distances_m < _CLUSTER_M).sum(axis=1).max(initial=0))
