"""Thirty nights with a bias of 1 bpm from night 20: on the twin, then in simulation."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.simulated_errors import Device
from dsp.agreement import STATISTICS
from rig.api import run_plan
from rig.history.baseline import compare_with_baseline
from rig.history.readings import MetricReading
from rig.history.shifts import shifts
from rig.report.wording import change_text
from rig.shipped import DEFAULT_BENCH
from rig.yaml_file import read_yaml

NIGHTS, CHANGE_NIGHT, CAMPAIGNS = 30, 20, 100
PLAN = {
    "name": "nights",
    "defaults": {
        "duration_s": 40,
        "occupant": {"heart_rate_bpm": 72},
        "limits": {"heart_rate.mae_bpm": {"max": 3}, "breathing_rate.mae_bpm": {"max": 1}},
    },
    "scenarios": [
        {"id": "still"},
        {"id": "motorway", "vibration": {"road_class": "B", "speed_kmh": 110}},
    ],
}


def twin_nights(folder: Path) -> list[int]:
    """Each night has its own seed, and so its own person and road."""
    plan, bench, flagged = folder / "plan.yaml", folder / "bench.yaml", []
    plan.write_text(json.dumps(PLAN))
    keys = read_yaml(DEFAULT_BENCH).data
    for night in range(1, NIGHTS + 1):
        if night == CHANGE_NIGHT:
            keys["emulate"]["faults"] = [{"kind": "reads_high", "device": "radar", "share": 1 / 72}]
        bench.write_text(json.dumps(keys))
        record, run_dir = run_plan(plan, benches=[bench], results=folder / "results", seed=night)
        changes = compare_with_baseline(record, run_dir.parent).changes
        print(
            f"night {night}: {record.verdict}", *map(change_text, changes), sep="\n  ", flush=True
        )
        flagged += [night] if changes else []
    return flagged


def simulated_nights(random: np.random.Generator, scenarios: int = 4) -> list[int]:
    """Errors of 0.5 bpm per window and 0.1 bpm per night, watched in three metrics a scenario."""
    names, flagged = ("bias_bpm", "mae_bpm", "coverage_pct"), set()
    for _ in range(scenarios):
        nights = [
            Device(bias_bpm=night >= CHANGE_NIGHT, noise_bpm=0.5, between_bpm=0.1).record(random)
            for night in range(1, CHANGE_NIGHT + 2)
        ]
        for name in names:
            readings, unit = [], STATISTICS[name].unit
            for pairs in nights:
                value, (low, high) = STATISTICS[name].value(pairs), STATISTICS[name].interval(pairs)
                readings.append(
                    MetricReading("", "", unit, value, value - low, high - value, None, None, True)
                )
            left = shifts(name, readings, scenarios * len(names))
            flagged |= {night for night, level in enumerate(left, 1) if level}
    return sorted(flagged)


def main() -> None:
    with TemporaryDirectory() as folder:
        print(f"Twin: flagged on nights {twin_nights(Path(folder))}")
    random = np.random.default_rng(0)
    campaigns = [simulated_nights(random) for _ in range(CAMPAIGNS)]
    false = [sum(night < CHANGE_NIGHT for night in nights) for nights in campaigns]
    caught = sum(max(nights, default=0) >= CHANGE_NIGHT for nights in campaigns)
    print(
        f"Simulated: {caught} of {CAMPAIGNS} campaigns flagged it within two nights; "
        f"{false.count(1)} had one false flag before, and {sum(n > 1 for n in false)} had more"
    )


if __name__ == "__main__":
    main()
