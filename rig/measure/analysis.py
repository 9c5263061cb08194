"""What `rig analyze` makes of a replay, as JSON values."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from dsp.estimates import RateWindow
from dsp.signals import Span
from instruments.base.errors import InputError
from rig.capture.files.copying import replay_inputs
from rig.capture.files.opening import EMULATED, load_replay
from rig.capture.files.provenance import from_the_twin
from rig.capture.files.replay import REFERENCE_KINDS, radar_duration_s
from rig.measure.estimator import run_chain
from rig.measure.evidence import Evidence
from rig.measure.judge import measure, metric_values
from rig.plan.chain import Chain
from rig.plan.replay import Replay
from rig.plan.scenario import Scenario

MAX_DURATION_S = 86_400
_RATE_ERRORS = ("heart_rate.mae_bpm", "breathing_rate.mae_bpm")


def evidence_of(replay: Replay, chain: Chain) -> Evidence:
    """A replay as a scenario that lasts as long as its radar recorded."""
    recording, quality = load_replay(replay)
    if EMULATED not in recording.warnings and any(map(from_the_twin, replay_inputs(replay))):
        recording = replace(recording, warnings=(*recording.warnings, EMULATED))
    duration_s = radar_duration_s(recording)
    if duration_s > MAX_DURATION_S:
        raise InputError(
            f"{replay.radar_file}: lasts {duration_s / 3600:,.0f} hours, and the limit is 24; "
            "check its frame rate, or split it"
        )
    scenario = Scenario(id="analysis", duration_s=duration_s, chain=chain, replay=replay)
    return Evidence(scenario, recording, quality)


def analyse(replay: Replay, chain: Chain) -> dict[str, Any]:
    """Run a chain on recorded files, and measure it against any references among them.

    Returns:
        What `rig analyze --json` prints.

    Raises:
        InputError: A file cannot be read, or the chain cannot work on it.
    """
    evidence = evidence_of(replay, chain)
    recording = evidence.recording
    try:
        vitals = run_chain(evidence).vitals
    except InputError as error:
        raise InputError(f"{replay.radar_file}: {error}") from error
    result: dict[str, Any] = {
        "schema": 1,
        "file": str(replay.radar_file),
        "format": recording.format,
        "emulated": EMULATED in recording.warnings,
        "chain": evidence.scenario.chain.label,
        "under_test": evidence.scenario.chain.under_test,
        "duration_s": evidence.span.duration_s,
        "presence": bool(vitals.presence),
        "range_m": vitals.range_m and float(vitals.range_m),
        "heart_rate": _rates(vitals.heart_rate),
        "breathing_rate": _rates(vitals.breathing_rate),
        "beats_s": np.round(vitals.beats_s, 4).tolist(),
        "breath_holds": [_span(hold) for hold in vitals.breath_holds],
        "movements": [_span(movement) for movement in vitals.movements],
        "alignment": [stream.model_dump() for stream in evidence.quality],
        "warnings": [*recording.warnings, *vitals.warnings],
    }
    if replay.imu or any(stream.kind in REFERENCE_KINDS for stream in recording.streams):
        result["metrics"] = metrics = metric_values(evidence)
        if unmeasured := [name for name in _RATE_ERRORS if metrics.get(name, 0) is None]:
            values = measure(evidence).whole.values
            result["warnings"] += [
                f"{name} is not measurable: {values[name].why_missing}" for name in unmeasured
            ]
    return result


def _span(span: Span) -> dict[str, float | None]:
    return {"start_s": round(float(span.start_s), 6), "end_s": round(float(span.end_s), 6)}


def _rates(windows: Iterable[RateWindow]) -> list[dict[str, float | None]]:
    return [_span(w.span) | {"bpm": None if w.bpm is None else float(w.bpm)} for w in windows]
