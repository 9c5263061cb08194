"""The default chain on real recordings and on the still twin: the tables of docs/default-chain.md.

Name some of the parts (real, frames, others, twin, holds, presence, causal) to run only those.
"""

import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np

from benchmarks.accuracy_chains import print_table, real_sets
from benchmarks.default_chain_cases import (
    SCORING_SEED,
    RateScore,
    against,
    bpm,
    during,
    heart_fmcw,
    on_the_twin,
    resting,
    score,
)
from benchmarks.default_chain_sets import HEART_SETS, PERCENTAGES, percentages, real_set
from benchmarks.default_chain_sets import data_folder as data
from benchmarks.default_chain_training import lifeless
from dsp.default import CausalChain, estimate_vitals
from dsp.default.segment import find_body
from dsp.references import breathing_reference
from dsp.signals import RadarSignal, Waveform
from rig.twin.offline import UWB, RadarSpec

SEEDS = range(SCORING_SEED, SCORING_SEED + 4)
PACED = "breath-ofdm-paced"
AT_REST = {
    "resting, 55-100 bpm, 10-20 breaths/min": {},
    "restless": {"occupant": {"realism": "restless"}},
    **{f"{rate} bpm": {"occupant": {"heart_rate_bpm": rate}} for rate in (45, 170)},
    "6 breaths/min": {"occupant": {"breathing_rate_bpm": 6}},
    "infant": {"occupant": {"kind": "infant"}},
    "FMCW at 20 frames/s": {"radar": RadarSpec(20, 62e9, 32)},
    "UWB at 17 frames/s": {"radar": UWB},
    "CW at 24 GHz": {"radar": RadarSpec(100, 24e9, 1, antennas=((0, 0),))},
}


def heart_row(name: str, heart: RateScore) -> list[str]:
    return [name, f"{heart.within_pct(5):.1f}", f"{heart.mae:.2f}", f"{heart.coverage_pct:.1f}"]


def real():
    """Score each set apart, as shipped. `fit_default_heart` scores the heart in folds."""
    rows = []
    for name in (*HEART_SETS, PACED):
        errors = defaultdict(list)
        for case in real_set(data(), name):
            found = estimate_vitals(case.radar)
            rates = found.breathing_rate if name == PACED else found.heart_rate
            errors[case.person].extend(case.errors(rates))
        rows.append([name, *percentages(errors, 2 if name == PACED else 5)])
    print_table(["Set", *PERCENTAGES], rows)


def frames():
    """Count who is found when frames are left out."""
    for name, steps in (("heart-ti-vsd", (1, 2, 4)), ("heart-fmcw", (2, 4, 7)), (PACED, (1, 2))):
        for step in steps:
            cases = [case.thinned(step) for case in real_set(data(), name)]
            empty = np.array([name == PACED and np.isnan(case.rate_bpm) for case in cases])
            found = np.array([find_body(case.radar, None) is not None for case in cases])
            print(
                f"{name} at {cases[0].radar.frame_rate_hz:.0f} frames/s: present in "
                f"{found[~empty].sum()} of {np.sum(~empty)} occupied recordings, and in "
                f"{found[empty].sum()} of {empty.sum()} empty ones"
            )


def others():
    for name, (evidence, *more) in real_sets(data()).items():
        if more:
            continue
        found = estimate_vitals(evidence.radar)
        print(f"{name}: presence {found.presence}, holds {found.breath_holds}")
        print("  breaths/min", bpm(found.breathing_rate).round(2))
        if belt := evidence.recording.first("respiration", Waveform):
            true = breathing_reference(belt, [rate.span for rate in found.breathing_rate])
            print("  less the belt's", (bpm(found.breathing_rate) - bpm(true.rate)).round(2))
            print("  the belt's pauses", true.pauses)


def twin():
    rows = []
    for name, keys in AT_REST.items():
        cases = (resting(seed, **keys) for seed in SEEDS)
        result = score([(replace(c, radar=None), estimate_vitals(c.radar)) for c in cases])
        shares = (result.heart.within_pct(5), result.breathing.within_pct(2), result.interval_ms)
        rows.append([name, *(f"{share:.0f}" for share in shares)])
    headings = ["Heart within 5 bpm, %", "Breathing within 2/min, %", "Interval, ms"]
    print_table(["Twin", *headings], rows)


def holds():
    delays_s, false = [], 0
    for seed in range(SCORING_SEED, SCORING_SEED + 12):
        road = (None, "motorway", "city")[seed % 3]
        case = resting(seed, road, **during("hold_breath", 25, 10 + 10 * (seed % 2)))
        found = estimate_vitals(case.radar, imu=case.imu).breath_holds
        hits = [hold for hold in found if hold.overlap_s(case.holds[0])]
        delays_s.append(hits[0].start_s - case.holds[0].start_s if hits else np.nan)
        false += len(found) - len(hits[:1])
    print(
        f"Twin, holds of 10 and 20 s: {np.isfinite(delays_s).sum()} of {len(delays_s)} found, "
        f"starts off by {np.nanmin(delays_s):.1f} to {np.nanmax(delays_s):.1f} s; {false} false"
    )


def presence():
    overhead = {"mount": {"position": "overhead"}, "radar": RadarSpec(20, 62e9)}
    hidden = {
        "kind": "infant",
        "seat": "rear_left",
        "footwell": True,
        "blanket": True,
        "realism": "resting",
    }
    scenes = {
        "empty": {},
        "empty, city": {"road": "city"},
        **{
            kind: {"distractors": [{"kind": kind}], **overhead}
            for kind in ("swinging_bag", "water_bottle", "rocking_car")
        },
        "infant under a blanket in a footwell": {"occupant": hidden, **overhead},
    }
    seeds = range(SCORING_SEED, SCORING_SEED + 10)
    for name, keys in scenes.items():
        cases = (
            on_the_twin(seed, **{"occupant": None, "duration_s": 30, **keys}) for seed in seeds
        )
        present = [
            estimate_vitals(c.radar, imu=c.imu if k % 2 else None).presence
            for k, c in enumerate(cases)
        ]
        print(f"Twin, {name}: presence in {sum(present)} of {len(present)}")
    bag = {"occupant": None, "duration_s": 30, **scenes["swinging_bag"]}
    radars = [on_the_twin(SCORING_SEED + 10 + seed, **bag).radar for seed in range(30)]
    for step in (1, 2, 4):
        thinned = (replace(r, iq=r.iq[::step], frame_rate_hz=20 / step) for r in radars)
        count = sum(find_body(radar, None) is not None for radar in thinned)
        print(f"Twin, more bags at {20 / step:.0f} frames/s: presence in {count} of {len(radars)}")
    rng = np.random.default_rng(SCORING_SEED)
    shapes = [(frames, bins, 2) for frames in (100, 400, 1200) for bins in (1, 8, 128)] * 10
    noise = (rng.standard_normal(shape, np.float32).view(np.complex64) for shape in shapes)
    present = [estimate_vitals(RadarSignal(iq, 20.0)).presence for iq in noise]
    print(f"White noise: presence in {sum(present)} of {len(present)}")
    for breathes, what in ((True, "heart_rate"), (False, "breathing_rate")):
        found = [estimate_vitals(lifeless(seed, breathes).radar) for seed in seeds]
        given = np.isfinite(np.concatenate([bpm(getattr(each, what)) for each in found]))
        plate = "breathes" if breathes else "only sways"
        print(f"A plate that {plate}: a {what} in {100 * given.mean():.0f} % of windows")


def causal():
    pairs = []
    for case in heart_fmcw(data()):
        chain = CausalChain(case.radar.frame_rate_hz, update_s=6.0)
        readings = [chain.push(block) for block in np.array_split(case.radar.iq, 60)]
        rates = tuple(r.heart_rate for r in readings if r and r.heart_rate)
        pairs.append(against(rates, case.beats_s))
    row = heart_row("causal", RateScore(np.vstack(pairs)))
    print_table(["heart-fmcw", "Within 5 bpm, %", "MAE, bpm", "Coverage, %"], [row])


PARTS = {part.__name__: part for part in (real, frames, others, twin, holds, presence, causal)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
