"""Alive or lifeless, for each thing that moves in a cabin."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from dsp.cabin import boosting
from dsp.cabin.child_presence import network
from dsp.cabin.child_presence.windows import MotionScan, Threshold
from dsp.signals import RadarSignal
from rig.measure.cabin import UnsuitableRadar
from rig.measure.classifiers.task import Predictor, Task

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

CLASSES = ("lifeless", "alive")

MoverT = TypeVar("MoverT")
Scanner: TypeAlias = Callable[[RadarSignal, Threshold | None], Iterator[MotionScan[MoverT]]]


def scans_of(
    evidence: Evidence, scanner: Scanner[MoverT], threshold: Threshold | None = None
) -> Iterator[MotionScan[MoverT]]:
    """Scan the radar under test. Raises `UnsuitableRadar` for one that cannot be scanned."""
    try:
        yield from () if evidence.radar is None else scanner(evidence.radar, threshold)
    except ValueError as error:
        raise UnsuitableRadar(f"child presence cannot use this radar: {error}") from None


def _setup(evidence: Evidence) -> str:
    _, bins, channels = (0, 0, 0) if evidence.radar is None else evidence.radar.iq.shape
    depth = "range bins" if bins > 1 else "one bin"
    return f"{depth}, {'an array' if channels > 1 else 'one channel'}"


VERSION_1 = Task(
    "child_presence", CLASSES, {"adaboost": Predictor(boosting.predict, boosting.votes)}, _setup
)
TASK = Task(
    "child_presence",
    CLASSES,
    {
        "network": Predictor(network.predict, network.votes),
        "adaboost": Predictor(network.predict_by_trees),
    },
    _setup,
    features_version=2,
    older_versions=(VERSION_1,),
)
