"""Detects child presence: finds what moves above a threshold, and classifies it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.cabin.child_presence.alarm import AlarmRule
from dsp.cabin.child_presence.liveness import liveness_features
from dsp.cabin.child_presence.movers import motion_scans
from dsp.cabin.child_presence.network import mover_rows
from dsp.cabin.child_presence.version_1 import liveness as liveness_1
from dsp.cabin.child_presence.version_1 import movers as movers_1
from dsp.cabin.child_presence.windows import MotionScan, Threshold, calibrate
from dsp.frontend import as_radar_signal
from instruments.base.errors import InputError
from rig.capture.files import open_recording
from rig.measure.classifiers.model import Classifier
from rig.measure.classifiers.tasks.child_presence import VERSION_1, Scanner, scans_of
from rig.measure.evidence import Evidence


@dataclass(frozen=True)
class PresenceDecision:
    scan: MotionScan[Any]
    alive: tuple[bool, ...]  # for each of its movers

    @property
    def alarm(self) -> bool:
        return any(self.alive)


def detect_presence(evidence: Evidence, classifier: Classifier) -> Iterator[PresenceDecision]:
    """Decide, for each successive scan of the cabin, which of its movers are alive."""
    if classifier.task is VERSION_1:
        yield from _detect_by_version_1(evidence, classifier)
        return
    rule = AlarmRule()
    for scan in scans_of(evidence, motion_scans, _threshold(evidence, motion_scans)):
        votes = np.empty(0)
        if scan.movers:
            votes = classifier.votes_for("alive", mover_rows(liveness_features(scan.movers)))
        yield PresenceDecision(scan, rule.decide(scan.movers, votes))


def _detect_by_version_1(evidence: Evidence, classifier: Classifier) -> Iterator[PresenceDecision]:
    """Run a model of an earlier release through the detector that it was fitted to."""
    debouncer, scanner = liveness_1.AlarmDebouncer(), movers_1.motion_scans
    for scan in scans_of(evidence, scanner, _threshold(evidence, scanner)):
        features = np.array([liveness_1.liveness_features(mover) for mover in scan.movers])
        shares = classifier.votes_for("alive", features) if scan.movers else np.empty(0)
        yield PresenceDecision(scan, debouncer.decide(shares))


def _threshold(evidence: Evidence, scanner: Scanner[Any]) -> Threshold | None:
    """Calibrate on `sensing.empty_cabin`, if the scenario names one."""
    path, radar_name = evidence.scenario.sensing.empty_cabin, evidence.scenario.chain.radar
    if path is None:
        return None
    radars = open_recording(path).of_kind("radar")
    if not radars:
        raise InputError(f"{path}: holds no radar signal, so it cannot be sensing.empty_cabin")
    stream = next((stream for stream in radars if stream.name == radar_name), radars[0])
    try:
        return calibrate(scanner(as_radar_signal(stream.data), None))
    except ValueError as error:
        raise InputError(f"{path}: cannot be sensing.empty_cabin: {error}") from None


def series_of(decisions: list[PresenceDecision]) -> dict[str, NDArray[Any]]:
    """Collect what moved in each scan, and one scan's profile, for the report."""
    movers = [
        (decision.scan.end_s, mover.range_m, alive)
        for decision in decisions
        for mover, alive in zip(decision.scan.movers, decision.alive, strict=True)
    ]
    shown = next((decision for decision in decisions if decision.alarm), decisions[-1]).scan
    return {
        "child_presence.movers": np.array(movers, dtype=np.float64).reshape(-1, 3),
        "child_presence.look_s": np.array([shown.end_s]),
        "child_presence.profile": np.array([shown.ranges_m, shown.power, shown.threshold]),
    }
