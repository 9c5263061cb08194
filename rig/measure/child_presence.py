"""Detects child presence: finds what moves above a threshold, and classifies it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.cabin.liveness import AlarmDebouncer, liveness_features
from dsp.cabin.movers import MotionScan, Threshold, calibrate
from dsp.frontend import as_radar_signal
from instruments.base.errors import InputError
from rig.capture.files import open_recording
from rig.measure.classifiers.model import Classifier
from rig.measure.classifiers.tasks.child_presence import looks_at
from rig.measure.evidence import Evidence


@dataclass(frozen=True)
class PresenceDecision:
    look: MotionScan
    alive: tuple[bool, ...]  # for each of its movers

    @property
    def alarm(self) -> bool:
        return any(self.alive)


def detect_presence(evidence: Evidence, classifier: Classifier) -> Iterator[PresenceDecision]:
    """Decide, for each successive look at the cabin, which of its movers are alive."""
    path = evidence.scenario.sensing.empty_cabin
    threshold = None if path is None else _threshold(path, evidence.scenario.chain.radar)
    debouncer = AlarmDebouncer()
    for look in looks_at(evidence, threshold):
        features = np.array([liveness_features(mover) for mover in look.movers])
        shares = classifier.votes_for("alive", features) if look.movers else np.empty(0)
        yield PresenceDecision(look, debouncer.decide(shares))


def _threshold(path: Path, radar_name: str | None) -> Threshold:
    radars = open_recording(path).of_kind("radar")
    if not radars:
        raise InputError(f"{path}: holds no radar signal, so it cannot be sensing.empty_cabin")
    stream = next((stream for stream in radars if stream.name == radar_name), radars[0])
    try:
        return calibrate(as_radar_signal(stream.data))
    except ValueError as error:
        raise InputError(f"{path}: cannot be sensing.empty_cabin: {error}") from None


def series_of(decisions: list[PresenceDecision]) -> dict[str, NDArray[Any]]:
    """Collect what moved at each look, and one look's profile, for the report."""
    movers = [
        (decision.look.end_s, mover.range_m, alive)
        for decision in decisions
        for mover, alive in zip(decision.look.movers, decision.alive, strict=True)
    ]
    shown = next((decision for decision in decisions if decision.alarm), decisions[-1]).look
    return {
        "child_presence.movers": np.array(movers, dtype=np.float64).reshape(-1, 3),
        "child_presence.look_s": np.array([shown.end_s]),
        "child_presence.profile": np.array([shown.ranges_m, shown.power, shown.threshold]),
    }
