"""The default chain on the twin's moving table: real echoes, and realistic simulated bodies.

Name `real` or `twin` to run only that part.
"""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.accuracy_chains import print_table
from benchmarks.default_chain_cases import SCORING_SEED, resting, score
from benchmarks.default_chain_sets import data_folder, real_set
from dsp.default import estimate_vitals
from rig.twin.offline import RadarSpec

SEEDS = range(SCORING_SEED, SCORING_SEED + 4)
RADAR = RadarSpec(50, 62e9, 24)
_RIDES = {
    "still": (None, False),
    "motorway, IMU": ("motorway", True),
    "motorway, no IMU": ("motorway", False),
}


def real():
    """Play each heart-fmcw recording as the twin's occupant."""
    shares = {name: [] for name in _RIDES}
    for seed, real_case in enumerate(real_set(data_folder(), "heart-fmcw"), SCORING_SEED):
        played = {road: real_case.played(seed, road) for road in (None, "motorway")}
        for name, (road, has_imu) in _RIDES.items():
            found = estimate_vitals(played[road].radar, imu=played[road].imu if has_imu else None)
            shares[name].extend(real_case.errors(found.heart_rate) <= 5)
    rows = [[name, f"{100 * np.mean(hits):.1f}"] for name, hits in shares.items()]
    print_table(["heart-fmcw on the twin", "Within 5 bpm, %"], rows)


def twin():
    rows = []
    for realism in ("resting", "restless"):
        for road in (None, "motorway", "city"):
            cases = [resting(s, road, radar=RADAR, occupant={"realism": realism}) for s in SEEDS]
            cells = []
            for each in (cases, [replace(case, imu=None) for case in cases]):
                result = score([(case, estimate_vitals(case.radar, imu=case.imu)) for case in each])
                cells.append(
                    f"{result.heart.within_pct(5):.0f} / {result.breathing.within_pct(2):.0f}"
                )
            rows.append([realism, road or "still", *cells])
    print_table(["Twin", "Table", "Heart / breathing with the IMU, %", "Without, %"], rows)


PARTS = {part.__name__: part for part in (real, twin)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
