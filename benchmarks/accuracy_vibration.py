"""The default chain on the twin's moving table, with and without the IMU."""

from dataclasses import replace

import numpy as np

from benchmarks.default_chain_cases import SCORING_SEED, during, on_the_twin, score
from dsp.default import estimate_vitals

SEEDS = range(SCORING_SEED, SCORING_SEED + 20)
RIDES = {
    "still": {},
    "motorway": {"road": "motorway"},
    "city": {"road": "city"},
    "motorway, steering": {"road": "motorway", **during("steer", 0, 60)},
    "city, steering": {"road": "city", **during("steer", 0, 60)},
}


def main():
    print(f"Twin, {len(SEEDS)} seeds of 60 s: accuracy % / coverage %; interval error in ms")
    print("| Table | IMU | Heart | Breathing | Beat interval |\n|---|---|---|---|---|")
    for name, keys in RIDES.items():
        runs = {"yes": [], "no": []}
        for seed in SEEDS:
            case = on_the_twin(seed, **keys)
            for used, imu in (("yes", case.imu), ("no", None)):
                found = estimate_vitals(case.radar, imu=imu)
                runs[used].append((replace(case, radar=None), found))
        for used, each in runs.items():
            result = score(each)
            rates = (result.heart, result.breathing)
            cells = [f"{rate.accuracy_pct:.1f} / {rate.coverage_pct:.0f}" for rate in rates]
            print(f"| {name} | {used} | {' | '.join(cells)} | {result.interval_ms:.1f} |")
        if not keys:
            pairs = zip(*runs.values(), strict=True)
            same = sum(np.array_equal(a.beats_s, b.beats_s) for (_, a), (_, b) in pairs)
    print(f"\nOn the still table, {same} of {len(SEEDS)} runs gave the same beats either way")


if __name__ == "__main__":
    main()
