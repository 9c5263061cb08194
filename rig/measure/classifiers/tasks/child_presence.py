"""Alive or lifeless, for each thing that moves in a cabin."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from dsp.cabin import boosting
from dsp.cabin.liveness import CLASSES, liveness_features
from dsp.cabin.movers import Look, Threshold, looks
from rig.measure.cabin import UnsuitableRadar
from rig.measure.classifiers.task import Example, Method, Task

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

_SAME_PLACE_M = 0.3
_EVERY_LOOK_UNTIL_S = 12.0  # later looks overlap so much that every other one is enough


def looks_at(evidence: Evidence, threshold: Threshold | None = None) -> Iterator[Look]:
    try:
        yield from () if evidence.radar is None else looks(evidence.radar, threshold)
    except ValueError as error:
        raise UnsuitableRadar(f"child presence cannot use this radar: {error}") from None


def _examples(evidence: Evidence) -> Iterator[Example]:
    """A cabin with both an occupant and a distractor teaches nothing: either may be the mover."""
    occupied = bool(evidence.scenario.everyone)
    if occupied and evidence.scenario.distractors:
        return
    seen = [
        look
        for index, look in enumerate(looks_at(evidence))
        if look.movers and (look.end_s <= _EVERY_LOOK_UNTIL_S or index % 2 == 0)
    ]
    if not occupied:
        movers = [mover for look in seen for mover in look.movers]
    elif seen:  # the strongest mover, where it mostly is: the others are ghosts and noise
        usual_m = np.median([look.movers[0].range_m for look in seen])
        strongest = (look.movers[0] for look in seen)
        movers = [mover for mover in strongest if not abs(mover.range_m - usual_m) > _SAME_PLACE_M]
    else:
        return
    yield from (Example(liveness_features(mover), CLASSES[occupied]) for mover in movers)


def _setup(evidence: Evidence) -> str:
    _, bins, channels = (0, 0, 0) if evidence.radar is None else evidence.radar.iq.shape
    depth = "range bins" if bins > 1 else "one bin"
    return f"{depth}, {'an array' if channels > 1 else 'one channel'}"


TASK = Task(
    "child_presence",
    CLASSES,
    _examples,
    {"adaboost": Method(boosting.fit, boosting.predict, boosting.votes)},
    _setup,
)
