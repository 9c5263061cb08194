"""The default chain on real recordings and on the still twin: the tables of docs/default-chain.md.

Name some of the parts (real, frames, others, twin, holds, presence, causal) to run only those.
"""

import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np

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
    resting,
    score,
)
from benchmarks.default_chain_sets import FOLDS, HEART_SETS, RealCase, real_set
from benchmarks.default_chain_sets import data_folder as data
from dsp.default import CausalChain, estimate_vitals
from dsp.default.chain import MIN_CONFIDENCE
from dsp.default.heart import confidence
from dsp.default.heart.beats import Heartbeats, find_beats
from dsp.default.heart.tuning import Tuning
from dsp.default.segment import find_body
from dsp.default.windows import window_rates
from dsp.estimates import Windowing
from dsp.references import breathing_reference
from dsp.signals import RadarSignal, Readings, Waveform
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


def _percentages(errors_by_person: dict[str, list[float]], tolerance: float) -> list[str]:
    """Return the shares within tolerance: of all, of the worst person; over 10 off; and given."""
    people = [np.array(errors) for errors in errors_by_person.values() if errors]
    errors = np.concatenate(people)
    shares = (
        np.mean(errors <= tolerance),
        min(np.mean(each <= tolerance) for each in people),
        np.mean(errors > 10),
        np.mean(np.isfinite(errors)),
    )
    return [f"{100 * share:.1f}" for share in shares]


def _heart_errors(case: RealCase, heart: Heartbeats, weights: np.ndarray) -> np.ndarray:
    beats = Readings(heart.beats_s, heart.evidence @ weights)
    return case.errors(window_rates(beats, Windowing().heart(case.radar.span), (), MIN_CONFIDENCE))


def _heartbeats(case: RealCase) -> Heartbeats:
    """Find the beats on the recording's clock; none if nobody is found."""
    if (body := find_body(case.radar, None)) is None:
        return Heartbeats(np.empty(0), np.empty((0, len(confidence.WEIGHTS))))
    heart = find_beats(body.motion, body.breaths.breaths_s)
    return replace(heart, beats_s=body.start_s + heart.beats_s)


def _fitting_windows(case: RealCase, heart: Heartbeats) -> fit.Windows:
    span, true_s = case.radar.span, case.beats_s
    if true_s is None:
        true_s = np.arange(0, span.end_s, 60 / case.rate_bpm)
    return fit.rated_windows(heart.beats_s, heart.evidence, true_s, Windowing().heart(span))


def real():
    """Score each set apart: as shipped, and with the confidence fitted on other people only."""
    cases = [case for name in HEART_SETS for case in real_set(data(), name)]
    cases = [case for case in cases if case.beats_s is not None or np.isfinite(case.rate_bpm)]
    found = [(case, _heartbeats(case)) for case in cases]
    windows = [(case.fold, _fitting_windows(case, heart)) for case, heart in found]
    plates = fit.with_bodies(fit.lifeless(seed, breathes=True) for seed in range(20))
    no_heart = [fit.heart_windows(*pair, Tuning()) for pair in plates]
    by_fold = [
        fit.fitted([*(w for k, w in windows if k != fold), *no_heart], fit.HEART_TOLERANCE_BPM)
        for fold in range(FOLDS)
    ]
    rows = []
    for name in HEART_SETS:
        for label, weights in (("as shipped", FOLDS * [confidence.WEIGHTS]), ("in folds", by_fold)):
            errors = defaultdict(list)
            for case, heart in (pair for pair in found if pair[0].data_set == name):
                errors[case.person].extend(_heart_errors(case, heart, weights[case.fold]))
            rows.append([name, label, *_percentages(errors, 5)])
    errors = defaultdict(list)
    for case in real_set(data(), PACED):
        errors[case.person].extend(case.errors(estimate_vitals(case.radar).breathing_rate))
    rows.append([PACED, "as shipped", *_percentages(errors, 2)])
    headings = ["Within tolerance, %", "Worst person, %", "Over 10 off, %", "Coverage, %"]
    print_table(["Set", "Confidence", *headings], rows)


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
    rng = np.random.default_rng(SCORING_SEED)
    shapes = [(frames, bins, 2) for frames in (100, 400, 1200) for bins in (1, 8, 128)] * 10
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


PARTS = {part.__name__: part for part in (real, frames, others, twin, holds, presence, causal)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
