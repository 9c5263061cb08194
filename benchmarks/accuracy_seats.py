"""Angles and rates by seat, on the twin: `python -m benchmarks.accuracy_seats [PAIRS]`."""

from __future__ import annotations

import sys
from dataclasses import replace
from typing import get_args

import numpy as np

from benchmarks import cabin_cases as cases
from dsp.cabin.beams import Beamformer, find_azimuths_deg
from rig.measure.evidence import Evidence
from rig.measure.metrics.cabin.seats import METRIC_GROUP
from rig.plan.sensing import Sensing
from rig.twin.offline import MIMO

METHODS = get_args(Beamformer)
_EIGHT = replace(MIMO, antennas=MIMO.antennas[:8])
_PAIRS = 30


def reflectors() -> None:
    rng = np.random.default_rng(cases.SCORING_SEED)
    single = [rng.uniform(-50, 50, 1) for _ in range(200)]
    double = [rng.uniform(-25, 25) + np.array([-10.0, 10.0]) for _ in range(200)]
    for title, trials in ("one reflector", single), ("two reflectors 20° apart", double):
        echoes = [cases.fixed_reflectors(azimuths_deg, rng) for azimuths_deg in trials]
        for method in METHODS:
            errors = []
            for wanted, snapshots in zip(trials, echoes, strict=True):
                found = find_azimuths_deg(snapshots, cases.ROW_OF_EIGHT, len(wanted), method)
                errors.append(np.abs(found - wanted).max() if len(found) == len(wanted) else 90)
            within = cases.share(np.sum(np.array(errors) <= 2), len(errors))
            print(f"{title}, {method}: within 2° {within}; worst {max(errors):.1f}°")


def rates(rear: bool, pairs: int = _PAIRS) -> None:
    """With the eight channels that the study uses."""
    scores: dict[tuple[str, str], list[list[float | None]]] = {}
    for seed in range(cases.SCORING_SEED, cases.SCORING_SEED + pairs):
        keys = cases.with_bodies(cases.pair(seed, rear), seed, cases.REALISTIC)
        recorded, truth = cases.record(keys, seed, _EIGHT, references=True)
        for method in METHODS:
            scenario = recorded.scenario.model_copy(update={"sensing": Sensing(beamformer=method)})
            evidence = Evidence(scenario, recorded.recording)
            values = METRIC_GROUP.measure(evidence, evidence.span).values
            for seat, who in truth.seats.items():
                names = ("breathing_rate.rmse_bpm", "breathing_rate.coverage_pct")
                names += ("heart_rate.mae_bpm", "heart_rate.coverage_pct", "azimuth_deg")
                row = [values[f"{seat}.{name}"].value for name in names]
                group = ("rear" if seat.startswith("rear") else "front") if rear else seat
                scores.setdefault((group, method), []).append([*row, who.azimuth_deg])
    for (group, method), rows in sorted(scores.items()):
        rmse, coverage, heart, heart_coverage, found, true = np.array(rows, dtype=np.float64).T
        print(
            f"{'strong multipath' if rear else 'front pair'}, {group}, {method}: breathing RMSE "
            f"{np.sqrt(np.nanmean(rmse**2)):.2f}/min (worst person {np.nanmax(rmse):.2f}, coverage "
            f"{coverage.mean():.0f} %); heart error {np.nanmean(heart):.1f} bpm (coverage "
            f"{heart_coverage.mean():.0f} %); median angle error "
            f"{np.nanmedian(abs(found - true)):.1f}°"
        )


if __name__ == "__main__":
    print("All figures are from the twin, and rates from its realistic bodies.")
    reflectors()
    rates(False, *map(int, sys.argv[1:]))
    rates(True, *map(int, sys.argv[1:]))
