"""Alignment of radar, IMU, ECG and belt against the twin's true time.

python -m benchmarks.accuracy_alignment [--runs 40] [--first-seed 1000]
"""

import argparse
import sys

import numpy as np

from benchmarks.alignment_runs import errors_s, twin

GOAL_MS = 2.0


def measure(title, station, seeds):
    """Every fourth run is on a motorway. Returns the shares within the goal and the bound."""
    with station:
        runs = [
            errors_s(station, seed, duration_s=30, vibration=None if seed % 4 else "motorway")
            for seed in seeds
        ]
    error_ms, bound_ms = (
        1000 * np.array([[each[column] for each in run.values()] for run in runs])
        for column in (0, 1)
    )
    within, covered = (error_ms <= GOAL_MS).all(axis=1), (error_ms <= bound_ms).all(axis=1)
    print(
        f"{title}: of {len(runs)} runs, {within.sum()} within {GOAL_MS:g} ms "
        f"and {covered.sum()} within the stated bound, on every device"
    )
    for name, errors, bounds in zip(runs[0], error_ms.T, bound_ms.T, strict=True):
        print(
            f"  {name:10} error: median {np.median(errors):.2f} ms, largest {errors.max():.2f} ms;"
            f" bound: median {np.median(bounds):.2f} ms, largest {bounds.max():.2f} ms"
        )
    return within.mean(), covered.mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.runs)
    few = seeds[: max(1, len(seeds) // 5)]
    shares = [
        *measure("twin, with the marker", twin(), seeds),
        measure("twin, without it", twin(wired=False), few)[1],
        *measure("twin, with the marker, in real time", twin(speed=1), few),
    ]
    sys.exit(int(min(shares) < 0.95))


if __name__ == "__main__":
    main()
