"""A scenario's cabin as its radar sees it: seat zones and the point cloud."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from dsp.cabin.geometry import Zone
from dsp.cabin.points import point_cloud
from dsp.signals import Readings, Span
from instruments.base.errors import InputError
from rig.measure.metric import Metric, MetricResults, Value
from rig.plan.cabin import Mount, Seat
from rig.plan.layout import SEATS_M, Pose, pose_of

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

# From an adult's chest: forward, left, up. The zones tile the cabin's floor plan.
_FRONT_M = ((-0.3, -0.37, -0.85), (0.55, 0.37, 0.5))
_REAR_M = ((-0.3, -0.225, -0.85), (0.55, 0.225, 0.5))


class UnsuitableRadar(InputError):
    """The radar works, but is not of a kind that can give this measurement."""


def unmeasured(metrics: Iterable[Metric], why: str, invalid: bool = True) -> MetricResults:
    return MetricResults({metric.name: Value(None, why, invalid) for metric in metrics})


def exact(number: float, worst: Span | None = None) -> Value:
    """A count or a time of this very recording, which has no sampling error."""
    return Value(float(number), interval=(float(number), float(number)), worst=worst)


def asked_for(evidence: Evidence, prefix: str) -> bool:
    """Tell whether the scenario limits a metric with this prefix. Costly groups run only then."""
    return any(name.startswith(prefix) for name in evidence.scenario.limited_metrics())


def mount_under_test(evidence: Evidence) -> Mount:
    return evidence.scenario.mount_of(evidence.radar_name)


def radar_pose(evidence: Evidence) -> Pose:
    everyone = evidence.scenario.everyone
    faced = SEATS_M[everyone[0].seat if everyone else "driver"]
    return pose_of(mount_under_test(evidence), np.array(faced))


def seat_zones(evidence: Evidence) -> dict[Seat, Zone]:
    pose = radar_pose(evidence)
    return {
        seat: Zone(
            pose.to_radar(np.array(chest_m)),
            pose.axes.T,
            *np.array(_REAR_M if seat.startswith("rear") else _FRONT_M),
        )
        for seat, chest_m in SEATS_M.items()
    }


def firmware_cloud(evidence: Evidence) -> Readings | None:
    return evidence.recording.first("point_cloud", Readings)


def cloud_of(evidence: Evidence) -> Readings | None:
    """Return the firmware's point cloud, or else compute one by Capon. None without frames."""
    if (own := firmware_cloud(evidence)) is not None:
        return own.crop(evidence.span)
    try:
        return None if evidence.radar is None else point_cloud(evidence.radar)
    except ValueError as error:
        raise UnsuitableRadar(f"occupancy needs a MIMO radar: {error}") from None
