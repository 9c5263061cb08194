"""Alive or lifeless, for each thing that moves in a cabin."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from dsp.cabin import boosting
from dsp.cabin.liveness import CLASSES
from dsp.cabin.movers import MotionScan, Threshold, motion_scans
from rig.measure.cabin import UnsuitableRadar
from rig.measure.classifiers.task import Predictor, Task

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence


def looks_at(evidence: Evidence, threshold: Threshold | None = None) -> Iterator[MotionScan]:
    try:
        yield from () if evidence.radar is None else motion_scans(evidence.radar, threshold)
    except ValueError as error:
        raise UnsuitableRadar(f"child presence cannot use this radar: {error}") from None


def _setup(evidence: Evidence) -> str:
    _, bins, channels = (0, 0, 0) if evidence.radar is None else evidence.radar.iq.shape
    depth = "range bins" if bins > 1 else "one bin"
    return f"{depth}, {'an array' if channels > 1 else 'one channel'}"


TASK = Task(
    "child_presence",
    CLASSES,
    {"adaboost": Predictor(boosting.predict, boosting.votes)},
    _setup,
)
