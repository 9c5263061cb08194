"""Whether the shipped plans pass on their twins, on their own seed and on fresh ones.

    python -m benchmarks.accuracy_plans [PLAN ...] [--fresh N] [--first-seed SEED] [-k EXPR]

Each run prints its verdict, its CPU time and the limit that it came closest to missing. The exit
status is 1 unless every run passed.
"""

import argparse
import os
import secrets
import sys
import tempfile
from pathlib import Path

from rig.api import Measurement, RunRecord, run_plan
from rig.shipped import PLANS


def relative_margin(measurement: Measurement) -> float:
    """The margin as a share of the nearer limit; infinite where an exact count was met."""
    if measurement.value is None or measurement.margin is None:
        return -float("inf")
    if measurement.margin == 0:
        return float("inf")
    limits = [limit for limit in (measurement.min, measurement.max) if limit is not None]
    nearer = min(limits, key=lambda limit: abs(limit - measurement.value))
    return measurement.margin / (abs(nearer) or 1)


def smallest_margin(run: RunRecord) -> str:
    """Describe the measurement that is closest to its limit, or furthest beyond it."""
    judged = [(scenario.id, each) for scenario in run.scenarios for each in scenario.measurements]
    judged += [("overall", each) for each in run.measurements]
    if not judged:
        return "nothing was measured"
    where, closest = min(judged, key=lambda pair: relative_margin(pair[1]))
    value = "missing" if closest.value is None else f"{closest.value:.4g}"
    bounds = {"min": closest.min, "max": closest.max}
    limits = ", ".join(f"{side} {limit:g}" for side, limit in bounds.items() if limit is not None)
    segment = f" ({closest.segment})" if closest.segment else ""
    return f"{where}{segment}: {closest.name} {value}, {limits}"


def report(plan: str, seed: int | None, keyword: str, results: Path) -> bool:
    """Run a plan once, print its row and the reasons of what did not pass, and say if it passed."""
    before_s = sum(os.times()[:4])
    run, _ = run_plan(plan, results=results, keyword=keyword, seed=seed)
    cpu_s = sum(os.times()[:4]) - before_s
    passed = sum(scenario.verdict == "pass" for scenario in run.scenarios)
    print(
        f"| {plan} | {run.seed} | {run.verdict} | {passed} of {len(run.scenarios)} "
        f"| {cpu_s:.0f} | {smallest_margin(run)} |"
    )
    for scenario in run.scenarios:
        if scenario.verdict != "pass":
            print(f"    {scenario.id}: {scenario.verdict}: {'; '.join(scenario.reasons)}")
    for reason in run.reasons:
        print(f"    {reason}")
    sys.stdout.flush()
    if any("interrupted" in reason for reason in run.reasons):
        raise KeyboardInterrupt
    return run.verdict == "pass"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plans", nargs="*", help="shipped names or files; all shipped by default")
    parser.add_argument("--fresh", type=int, default=4, help="how many fresh seeds (4)")
    parser.add_argument("--first-seed", type=int, help="the first of them; drawn by default")
    parser.add_argument("--skip-own", action="store_true", help="leave out the plan's own seed")
    parser.add_argument("-k", dest="keyword", default="", help="only scenarios that match")
    parser.add_argument("--results", type=Path, help="keep the runs in this folder")
    options = parser.parse_args()
    first = secrets.randbits(30) if options.first_seed is None else options.first_seed
    seeds: list[int | None] = [] if options.skip_own else [None]
    seeds += range(first, first + options.fresh)

    print("| Plan | Seed | Verdict | Scenarios passed | CPU, s | Smallest margin |")
    print("|---|---|---|---|---|---|")
    outcomes = []
    for plan in options.plans or sorted(path.stem for path in PLANS.glob("*.yaml")):
        for seed in seeds:
            with tempfile.TemporaryDirectory() as scratch:
                outcomes.append(
                    report(plan, seed, options.keyword, options.results or Path(scratch))
                )
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
