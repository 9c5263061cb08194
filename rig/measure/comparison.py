"""Several chains on the same recordings, scored against the same references."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dsp.agreement import STATISTICS, Pairs, share_within
from dsp.estimates import RateWindow, VitalSigns
from dsp.references.intervals import pair_intervals
from dsp.signals import FloatArray
from instruments.base.errors import DeviceUnderTestError, InputError
from rig.measure.estimator import estimate
from rig.measure.evidence import Evidence
from rig.plan.chain import Chain

HIT_BPM = {"heart_rate": 5.0, "breathing_rate": 1.0}  # how near an estimate must be to count


@dataclass(frozen=True)
class ChainTrial:
    """One chain on one recording. A chain that cannot run has every window and no estimate."""

    rates: dict[str, Pairs]
    interval_errors_ms: FloatArray
    reference_intervals: int
    cpu_s: float
    notes: tuple[str, ...]
    ran: bool


def run_trial(chain: Chain, evidence: Evidence) -> ChainTrial:
    """Run `chain` in place of the scenario's own, and pair its output with the references."""
    radar = evidence.radars.get(chain.radar_under_test(evidence.radar_names))
    started_s, ran = time.process_time(), True
    try:
        vitals = estimate(chain, radar, evidence.recording, evidence.windowing, evidence.imu)
    except (InputError, DeviceUnderTestError) as error:
        vitals, ran = VitalSigns(False, (), (), warnings=(str(error),)), False
    cpu_s = time.process_time() - started_s

    windowing, span = evidence.windowing, evidence.span
    heart, breathing = evidence.heart_reference, evidence.breathing_reference
    rates = {}
    for name, windows, estimates, reference in (
        ("heart_rate", windowing.heart(span), vitals.heart_rate, heart),
        ("breathing_rate", windowing.breathing(span), vitals.breathing_rate, breathing),
    ):
        edges_s = np.array([(window.start_s, window.end_s) for window in windows]).reshape(-1, 2)
        estimate_bpm = _bpm(estimates, len(windows))
        reference_bpm = _bpm(reference.rate if reference else (), len(windows))
        rates[name] = Pairs(edges_s[:, 0], edges_s[:, 1], estimate_bpm, reference_bpm)
    beats_s, poor = (heart.events_s, heart.poor) if heart else (np.empty(0), ())
    intervals = pair_intervals(vitals.beats_s, beats_s, poor).during(span)
    return ChainTrial(rates, intervals.errors_ms, len(intervals), cpu_s, vitals.warnings, ran)


def recording_warnings(evidence: Evidence) -> list[str]:
    """List what is wrong with the recording itself, whatever the chain."""
    warnings = list(evidence.recording.warnings)
    references = {"heart": evidence.heart_reference, "breathing": evidence.breathing_reference}
    for name, reference in references.items():
        if reference and (poor_s := sum(evidence.span.overlap_s(p) for p in reference.poor)):
            warnings.append(f"the {name} reference is poor for {poor_s:.1f} s, which is left out")
    return warnings


def _bpm(windows: Sequence[RateWindow], count: int) -> FloatArray:
    return np.array([window.bpm for window in windows] or [None] * count, dtype=np.float64)


def score(trials: Sequence[ChainTrial]) -> dict[str, Any]:
    """Score one chain over all the windows of its trials, as JSON values."""
    errors_ms = np.concatenate([trial.interval_errors_ms for trial in trials])
    intervals = sum(trial.reference_intervals for trial in trials)
    return {
        **{name: _rate_score(pooled(trials, name), hit_bpm) for name, hit_bpm in HIT_BPM.items()},
        "beat_interval": {
            "median_error_ms": float(np.median(errors_ms)) if len(errors_ms) else None,
            "coverage_pct": 100 * len(errors_ms) / intervals if intervals else None,
        },
        "cpu_s": sum(trial.cpu_s for trial in trials),
    }


def pooled(trials: Sequence[ChainTrial], rate: str) -> Pairs:
    return Pairs.pooled([(0, trial.rates[rate]) for trial in trials])


def _rate_score(pairs: Pairs, hit_bpm: float) -> dict[str, float | None]:
    judged, complete = pairs.referenced(), pairs.complete()
    estimates = pairs.estimate[np.isfinite(pairs.estimate)]
    hit_pct = None
    if len(judged):  # a window without an estimate is a miss
        hit_pct = (
            (share_within("hit_pct", hit_bpm).value(pairs) or 0.0) * len(complete) / len(judged)
        )
    return {
        "judged_windows": len(judged),
        "hit_pct": hit_pct,
        **{name: STATISTICS[name].value(pairs) for name in ("mae_bpm", "bias_bpm", "coverage_pct")},
        "median_bpm": float(np.median(estimates)) if len(estimates) else None,
    }
