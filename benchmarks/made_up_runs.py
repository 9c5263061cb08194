"""Run folders filled with made-up numbers, for timing and testing what reads them."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from dsp.agreement import STATISTICS
from rig.plan.decision import Decision, Limit, decide
from rig.results.record import (
    DeviceRecord,
    Measurement,
    RunRecord,
    ScenarioRecord,
    SourceFile,
    StreamQuality,
    worst,
)
from rig.results.series import rate_pairs

FIRST_NIGHT = datetime(2026, 3, 1, 2, tzinfo=UTC)
DEVICES = (
    DeviceRecord(name="radar", driver="awr1642", model="AWR1642", serial="R-1", firmware="2.1"),
    DeviceRecord(
        name="reference",
        driver="bitalino",
        model="BITalino",
        serial="B-7",
        calibration_due=date(2027, 1, 1),
    ),
)
_LIMITS = {"heart_rate.mae_bpm": Limit(max=3), "heart_rate.coverage_pct": Limit(min=80)}


def rates(seed: int, bias_bpm: float = 0.0, duration_s: float = 120.0) -> dict[str, Any]:
    random = np.random.default_rng(seed)
    series = {}
    for subject, length_s, mean_bpm in (("heart_rate", 10, 72), ("breathing_rate", 20, 15)):
        start_s = np.arange(0, duration_s - length_s + 1, 5.0)
        reference = mean_bpm * (1 + 0.05 * np.sin(start_s / 20 + seed))
        error = random.normal(bias_bpm * (subject == "heart_rate"), 0.5, len(start_s))
        series |= {
            f"{subject}.start_s": start_s,
            f"{subject}.end_s": start_s + length_s,
            f"{subject}.estimate_bpm": reference + error,
            f"{subject}.reference_bpm": reference,
            f"{subject}.poor": np.zeros(len(start_s), bool),
        }
    return series


def waveforms(seed: int, duration_s: float = 120.0) -> dict[str, Any]:
    random = np.random.default_rng(seed)
    time_s = np.arange(0, duration_s, 0.01)
    noise = random.normal(0, 0.03, (len(time_s), 3))
    values = {
        "radar_breathing": np.sin(1.57 * time_s) + noise[:, 0],
        "respiration": np.sin(1.57 * time_s),
        "radar_heart": np.sin(7.5 * time_s) + noise[:, 1],
        "ecg": np.cos(3.75 * time_s) ** 200 + noise[:, 2],
        "acceleration": noise * (3, 5, 15),
    }
    profile_db = 30 * np.exp(-(((np.arange(64) - 18) / 2) ** 2))
    return {
        **{f"waveform.{name}.values": value for name, value in values.items()},
        **{f"waveform.{name}.axis": np.array([0, 100.0]) for name in values},
        "range_time.db": profile_db + random.normal(0, 3, (240, 64)),
        "range_time.extent": np.array([0, duration_s, 0, 2.5]),
        "range_time.unit": np.array("m"),
    }


def scenario(run_dir: Path, name: str, series: dict[str, Any], **changes: Any) -> ScenarioRecord:
    """Store the series, and judge its heart rate."""
    file = f"series/{hashlib.sha256(name.encode()).hexdigest()[:8]}.npz"
    (run_dir / "series").mkdir(parents=True, exist_ok=True)
    np.savez(run_dir / file, **series)
    pairs = rate_pairs(series, "heart_rate")
    assert pairs is not None
    measured = []
    for statistic in map(STATISTICS.__getitem__, ("mae_bpm", "coverage_pct", "bias_bpm")):
        value, interval = statistic.value(pairs), statistic.interval(pairs)
        metric = f"heart_rate.{statistic.name}"
        found: dict[str, Any] = {"name": metric, "value": value, "interval": interval}
        if value is not None and (limit := _LIMITS.get(metric)):
            outcome = decide(value, interval, limit, Decision())
            found |= {"min": limit.min, "max": limit.max, "verdict": outcome.verdict}
            found |= {"margin": outcome.margin, "marginal": limit.is_close(value, statistic.unit)}
        measured.append(Measurement(unit=statistic.unit, **found))
    fields: dict[str, Any] = {
        "id": name,
        "verdict": worst(m.verdict for m in measured if m.verdict),
        "reasons": [f"{m.name} is beyond its limit" for m in measured if m.verdict == "fail"],
        "measurements": [m for m in measured if m.verdict],
        "observations": [m for m in measured if not m.verdict],
        "streams": [StreamQuality(device="radar", samples=2400, lost=0, method="marker")],
        "devices": DEVICES,
        "source": "hardware",
        "bench": "lab",
        "started_at": FIRST_NIGHT,
        "duration_s": float(pairs.end_s[-1]),
        "series": file,
    }
    return ScenarioRecord(**fields | changes)


def run(
    run_dir: Path, scenarios: Sequence[ScenarioRecord], night: int = 0, **changes: Any
) -> RunRecord:
    """Write `results.json` for these scenarios."""
    text = "name: made-up\n"
    plan = SourceFile(name="made-up", text=text, sha256=hashlib.sha256(text.encode()).hexdigest())
    started_at = FIRST_NIGHT + timedelta(days=night)
    fields: dict[str, Any] = {
        "run_id": run_dir.name,
        "verdict": worst(s.verdict for s in scenarios),
        "finished": True,
        "started_at": started_at,
        "finished_at": started_at + timedelta(hours=1),
        "seed": night,
        "plans": [plan],
        "versions": {"vitalrig": "0.1.0"},
        "scenarios": scenarios,
    }
    record = RunRecord(**fields | changes)
    run_dir.mkdir(parents=True, exist_ok=True)
    (run_dir / "results.json").write_text(record.model_dump_json(by_alias=True), encoding="utf-8")
    return record
