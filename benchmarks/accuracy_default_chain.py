"""The default chain on real recordings and on the still twin: the tables of docs/default-chain.md.

Name some of the parts (real, folds, twin, holds, presence, causal) to run only those.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import expit

from benchmarks import fit_default_confidence as fit
from benchmarks.accuracy_chains import print_table, real_sets
from benchmarks.default_chain_cases import (
    SCORING_SEED,
    RateScore,
    against,
    bpm,
    during,
    heart_fmcw,
    on_the_twin,
    score,
)
from dsp.default import CausalChain, estimate_vitals
from dsp.default.chain import MIN_CONFIDENCE
from dsp.default.heart.tuning import Tuning
from dsp.references import breathing_reference
from dsp.signals import RadarSignal, Waveform
from rig.twin.offline import UWB, RadarSpec

SEEDS = range(SCORING_SEED, SCORING_SEED + 10)
FOLDS = 5
TUNINGS = (
    Tuning(),
    *(Tuning(harmonic_decay=value) for value in (-0.3, 0.5)),
    *(Tuning(rate_change=value) for value in (0.008, 0.03)),
    *(Tuning(interval_spread=value) for value in (0.02, 0.06)),
    *(Tuning(plausibility=value) for value in (0.0, 1.5)),
)
AT_REST = {
    "55-100 bpm, 10-20 breaths/min": {},
    **{f"{rate} bpm": {"occupant": {"heart_rate_bpm": rate}} for rate in (40, 45, 170, 200)},
    "60 bpm on the third harmonic of breathing": {
        "occupant": {"heart_rate_bpm": 60, "breathing_rate_bpm": 20}
    },
    **{
        f"{rate} breaths/min": {"occupant": {"breathing_rate_bpm": rate}, "duration_s": 120}
        for rate in (3.5, 4)
    },
    "60 breaths/min, 130 bpm": {"occupant": {"breathing_rate_bpm": 60, "heart_rate_bpm": 130}},
    "falling from 140 bpm after exercise": {"occupant": {"recovery": {}}, "duration_s": 120},
    **{kind: {"occupant": {"kind": kind}} for kind in ("infant", "cat", "dog")},
    "talking for 30 s": during("talk", 15, 30),
    "FMCW at 20 frames/s": {"radar": RadarSpec(20, 62e9, 32)},
    "UWB at 17 frames/s": {"radar": UWB},
    "CW at 24 GHz": {"radar": RadarSpec(100, 24e9, 1, antennas=((0, 0),))},
}


def data() -> Path:
    return Path(os.environ["RIG_TEST_DATA"])


def heart_row(name: str, heart: RateScore) -> list[str]:
    return [name, f"{heart.within_pct(5):.1f}", f"{heart.mae:.2f}", f"{heart.coverage_pct:.1f}"]


def real():
    cases, rows = heart_fmcw(data()), []
    for name, factor in (
        ("as recorded", 1),
        ("slowed 1.5 times", 1.5),
        ("sped up 1.5 times", 2 / 3),
    ):
        each = [case.slowed(factor) for case in cases]
        rows.append(heart_row(name, score([(c, estimate_vitals(c.radar)) for c in each]).heart))
    print_table(["heart-fmcw", "Within 5 bpm, %", "MAE, bpm", "Coverage, %"], rows)

    for name, (evidence, *others) in real_sets(data()).items():
        if others:
            continue
        found = estimate_vitals(evidence.radar)
        print(f"{name}: presence {found.presence}, holds {found.breath_holds}")
        print("  breaths/min", bpm(found.breathing_rate).round(2))
        if belt := evidence.recording.first("respiration", Waveform):
            true = breathing_reference(belt, [rate.span for rate in found.breathing_rate])
            print("  less the belt's", (bpm(found.breathing_rate) - bpm(true.rate)).round(2))
            print("  the belt's pauses", true.pauses)


def folds():
    """Choose the tuning and fit the confidence on four fifths, and score on the rest."""
    cases = heart_fmcw(data())
    bodies = list(fit.with_bodies(cases))
    tried = [[fit.heart_windows(*pair, tuning) for pair in bodies] for tuning in TUNINGS]
    simulated = [
        fit.heart_windows(*pair, Tuning()) for pair in fit.with_bodies(fit.hard_cases(range(4)))
    ]
    hits = np.array([[np.sum(each.errors <= 5) for each in sets] for sets in tried])
    errors, confidence = [], []
    for fold in range(FOLDS):
        held_out = np.arange(len(bodies)) * FOLDS // len(bodies) == fold  # neighbours are alike
        sets = np.array(tried[hits[:, ~held_out].sum(axis=1).argmax()])
        weights = fit.fitted([*sets[~held_out], *simulated], fit.HEART_TOLERANCE_BPM)
        errors += [each.errors for each in sets[held_out]]
        confidence += [expit(each.terms @ weights) for each in sets[held_out]]
    by_recording = np.array(
        [np.sum((e <= 5) & (c >= MIN_CONFIDENCE)) for e, c in zip(errors, confidence, strict=True)]
    )
    errors, confidence = np.concatenate(errors), np.concatenate(confidence)
    count = len(cases) * tried[0][0].count
    given = errors[confidence >= MIN_CONFIDENCE]
    print(
        f"heart-fmcw, {FOLDS} folds: {100 * by_recording.sum() / count:.1f} % within 5 bpm "
        f"(standard error {100 * by_recording.std() * np.sqrt(len(cases)) / count:.1f}), "
        f"MAE {given.mean():.2f} bpm at {100 * len(given) / count:.1f} % coverage"
    )
    print("Within 5 bpm by tuning, none withheld, %:", (100 * hits.sum(axis=1) / count).round(1))
    rows = []
    for low, high in ((0, 0.5), (0.5, 0.8), (0.8, 0.95), (0.95, 1)):
        chosen = (confidence > low) & (confidence <= high)
        shares = (confidence[chosen].mean(), np.mean(errors[chosen] <= 5))
        rows.append([f"{low}-{high}", str(chosen.sum()), *(f"{share:.2f}" for share in shares)])
    print_table(["Confidence", "Windows", "Mean confidence", "Share within 5 bpm"], rows)


def twin():
    rows = []
    for name, keys in AT_REST.items():
        cases = (on_the_twin(seed, **keys) for seed in SEEDS)
        result = score([(replace(c, radar=None), estimate_vitals(c.radar)) for c in cases])
        rates = [f"{r.mae:.2f} / {r.coverage_pct:.0f}" for r in (result.heart, result.breathing)]
        rmssd = f"{np.mean(result.rmssd_ms):.1f} / {np.max(result.rmssd_ms):.1f}"
        rows.append([name, *rates, f"{result.interval_ms:.1f}", rmssd])
    headings = ["Heart MAE / coverage", "Breathing MAE / coverage", "Interval, ms"]
    print_table(["Twin", *headings, "RMSSD, ms: mean / worst"], rows)


def holds():
    delays_s, false = [], 0
    for seed in range(SCORING_SEED, SCORING_SEED + 30):
        road = (None, "motorway", "city")[seed % 3]
        case = on_the_twin(seed, road, **during("hold_breath", 25, 10 + 10 * (seed % 2)))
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
    hidden = {"kind": "infant", "seat": "rear_left", "footwell": True, "blanket": True}
    scenes = {
        "empty": {},
        "empty, city": {"road": "city"},
        **{
            kind: {"distractors": [{"kind": kind}], **overhead}
            for kind in ("swinging_bag", "water_bottle", "rocking_car")
        },
        "infant under a blanket in a footwell": {"occupant": hidden, **overhead},
    }
    seeds = range(SCORING_SEED, SCORING_SEED + 20)
    for name, keys in scenes.items():
        cases = (
            on_the_twin(seed, **{"occupant": None, "duration_s": 30, **keys}) for seed in seeds
        )
        present = [
            estimate_vitals(c.radar, imu=c.imu if k % 2 else None).presence
            for k, c in enumerate(cases)
        ]
        print(f"Twin, {name}: presence in {sum(present)} of {len(present)}")
    rng = np.random.default_rng(SCORING_SEED)
    shapes = [(frames, bins, 2) for frames in (100, 400, 1200) for bins in (1, 8, 128)] * 30
    noise = (rng.standard_normal(shape, np.float32).view(np.complex64) for shape in shapes)
    present = [estimate_vitals(RadarSignal(iq, 20.0)).presence for iq in noise]
    print(f"White noise: presence in {sum(present)} of {len(present)}")
    for breathes, what in ((True, "heart_rate"), (False, "breathing_rate")):
        found = [estimate_vitals(fit.lifeless(seed, breathes).radar) for seed in seeds]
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


PARTS = {part.__name__: part for part in (real, folds, twin, holds, presence, causal)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
