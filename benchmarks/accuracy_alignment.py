"""Alignment of radar, IMU, ECG and belt against the twin's true time.

python -m benchmarks.accuracy_alignment [--runs 100] [--first-seed N] [--real-time-runs 0]

Without `--first-seed`, the seeds are fresh. A run in real time takes 40 s.
"""

import argparse
import random
import sys

import numpy as np

from benchmarks.alignment_runs import errors_s, twin

GOAL_MS = 1.0
MIN_WITHIN_GOAL, MIN_WITHIN_BOUND = 0.95, 0.99


def measure(title, station, seeds):
    """Every tenth run is on a motorway. Returns the shares within the goal and the bound."""
    with station:
        runs = [
            errors_s(station, seed, duration_s=30, vibration=None if seed % 10 else "motorway")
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
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=random.randrange(10**6))
    parser.add_argument("--real-time-runs", type=int, default=0)
    arguments = parser.parse_args()
    first = arguments.first_seed
    print(f"seeds from {first}")
    met = True
    if arguments.runs:
        seeds = range(first, first + arguments.runs)
        within, covered = measure("twin, with the marker", twin(), seeds)
        _, covered_unwired = measure("twin, without it", twin(wired=False), seeds[:5])
        met = within >= MIN_WITHIN_GOAL and min(covered, covered_unwired) >= MIN_WITHIN_BOUND
    if arguments.real_time_runs:
        seeds = range(first, first + arguments.real_time_runs)
        _, covered = measure("twin, with the marker, in real time", twin(speed=1), seeds)
        met = met and covered >= MIN_WITHIN_BOUND
    sys.exit(int(not met))


if __name__ == "__main__":
    main()
