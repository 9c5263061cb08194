"""Empty, baby or adult, for each seat and each window of a point cloud."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dsp.cabin import boosting
from dsp.cabin.occupancy import CLASSES, seat_features
from dsp.signals import FloatArray, Span
from rig.measure.cabin import cloud_of, firmware_cloud, mount_under_test, seat_zones
from rig.measure.classifiers.task import Predictor, Task
from rig.measure.outputs import OCCUPIED
from rig.plan.cabin import Cabin
from rig.plan.layout import SEATS_M

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

WINDOW_S = 20.0
_LABELS = {"infant": "baby", "adult": "adult"}
_MIN_FRAMES = 5  # of the point cloud, in a window


def planned_labels(cabin: Cabin) -> list[str]:
    """For each of `SEATS_M`. A child or a pet, which the classes do not name, is `OCCUPIED`."""
    taken = {who.seat: _LABELS.get(who.kind, OCCUPIED) for who in cabin.everyone}
    return [taken.get(seat, "empty") for seat in SEATS_M]


def windows(evidence: Evidence) -> list[tuple[Span, FloatArray | None]]:
    """Each whole window with its features, a row for each seat; None where frames are missing."""
    cloud, zones = evidence.cached(cloud_of), seat_zones(evidence).values()
    found: list[tuple[Span, FloatArray | None]] = []
    for index in range(int(evidence.span.duration_s / WINDOW_S + 0.01)):
        span = Span(index * WINDOW_S, (index + 1) * WINDOW_S)
        part = None if cloud is None else cloud.crop(span)
        if part is None or len(np.unique(part.times_s)) < _MIN_FRAMES:
            found.append((span, None))
        else:
            found.append((span, np.array([seat_features(part, zone) for zone in zones])))
    return found


def _setup(evidence: Evidence) -> str:
    position = mount_under_test(evidence).position
    if firmware_cloud(evidence) is not None:
        return f"{position}, the firmware's cloud"
    antennas = None if evidence.radar is None else evidence.radar.antennas
    across, up = (0, 0) if antennas is None else (len(np.unique(axis)) for axis in antennas.T)
    return f"{position}, {across} x {up} array"


TASK = Task("occupancy", CLASSES, {"adaboost": Predictor(boosting.predict)}, _setup)
