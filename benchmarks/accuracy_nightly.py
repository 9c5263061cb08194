"""Whether the shipped nightly plan fails on regressions that cost accuracy on real recordings.

    python -m benchmarks.accuracy_nightly real           what each costs on real recordings
    python -m benchmarks.accuracy_nightly twin [SEED]    the plan's verdict on each
    python -m benchmarks.accuracy_nightly seeds [COUNT]  its verdict on the sound chain

The plan's scenes are rendered without the wires, once for all the regressions. Name regressions
after `real` or the seed to try only those.
"""

import sys
import zlib
from dataclasses import replace

import numpy as np

from benchmarks.chain_regressions import REGRESSIONS
from benchmarks.default_chain_sets import RealCase, data_folder, real_set
from dsp.agreement import STATISTICS, Pairs
from dsp.alignment.marker import LEAD_S
from dsp.default import estimate_vitals
from dsp.signals import RadarSignal, Readings, Recording, Stream, Waveform
from dsp.vibration.motion import RATE_HZ
from rig.bench.model import load_bench
from rig.measure.estimator import run_chain
from rig.measure.evidence import Evidence
from rig.measure.judge import judge, measure
from rig.measure.plans import load_plan
from rig.model import updated
from rig.table.phantom import phantom_motion
from rig.table.profile import build_profile
from rig.twin.offline import RadarSpec, simulate
from rig.twin.physics.view import NOISE_RMS, Reflector

PLAN = load_plan("nightly")
BENCH = load_bench(PLAN.header.bench)
PHANTOM, REFLECTOR = BENCH.phantom, Reflector(BENCH.marker.reflector_range_m)
RADAR = RadarSpec(carrier_hz=78.8e9, bins=20, bin_length_m=0.048)  # the bench's, out to 1 m
FAR_RADAR = replace(RADAR, bins=48)  # out to beyond the marker's reflector
REAL_SETS = {
    "heart-fmcw": ("heart_rate", 5),
    "heart-ti-vsd": ("heart_rate", 5),
    "heart-cw-bath": ("heart_rate", 5),
    "breath-ofdm-paced": ("breathing_rate", 2),
}


def rendered(scenario, run_seed: int) -> Recording:
    """The phantom as the radar sees it, with what the sync wire carries as the references.

    A scenario that names its own twin has a body instead. The run's seed draws its receiver noise,
    so that it does not repeat exactly even if it fixes its own seed.
    """
    seed = zlib.crc32(f"{run_seed} {scenario.id}".encode())
    if scenario.bench:
        recording, _ = simulate(scenario, scenario.seed or seed, radar=replace(RADAR, noise=0.0))
        iq = recording.first("radar", RadarSignal).iq
        noise = np.random.default_rng(seed).standard_normal((*iq.shape, 2)) @ [1, 1j]
        iq += NOISE_RMS / np.sqrt(2) * noise
        return recording
    if not scenario.everyone:
        return simulate(scenario, seed, radar=RADAR, phantom=Waveform(np.zeros(2), 1.0))[0]
    times_s = np.arange(-LEAD_S, scenario.duration_s + LEAD_S, 1 / RATE_HZ)
    motion = phantom_motion(scenario, PHANTOM, times_s, seed)
    road = scenario.vibration and build_profile(scenario.vibration, scenario.duration_s, seed)
    travel = Waveform(motion.travel_mm / 1000, RATE_HZ, -LEAD_S)
    is_far = scenario.mount.distance_m is not None
    radar, reflector = (FAR_RADAR, REFLECTOR) if is_far else (RADAR, None)
    shaking = road and road.displacement
    recording, _ = simulate(scenario, seed, shaking, radar, reflector=reflector, phantom=travel)
    belt = Waveform(motion.travel_mm if motion.belt is None else motion.belt, RATE_HZ, -LEAD_S)
    beats = Readings(motion.beats_s, np.ones(len(motion.beats_s)))
    references = (Stream("belt", "respiration", belt), Stream("beats", "beats", beats))
    return Recording("twin", (*recording.streams, *references))


def verdict(recordings: list[Recording]) -> str:
    """Judge each scenario and the pooled limits, and describe the outcome as cells of a row."""
    missed, windows = [], {"heart_rate": [], "breathing_rate": []}
    for scenario, recording in zip(PLAN.scenarios, recordings, strict=True):
        evidence = Evidence(updated(scenario, vibration=None), recording)  # no table to check
        run_chain(evidence)
        if judge(evidence, measure(evidence)).verdict != "pass":
            missed.append(scenario.id)
        if PLAN.header.overall.covers(scenario.id):
            windows["heart_rate"].append(_pairs(evidence, "heart_rate", evidence.heart_reference))
            breaths = evidence.breathing_reference
            windows["breathing_rate"].append(_pairs(evidence, "breathing_rate", breaths))
    values = []
    for name, limit in PLAN.header.overall.all_limits().items():
        rate, _, statistic = name.partition(".")
        value = STATISTICS[statistic].value(Pairs.pooled(list(enumerate(windows[rate]))))
        low = -np.inf if limit.min is None else limit.min
        high = np.inf if limit.max is None else limit.max
        if value is None or not low <= value <= high:
            missed.append(name)
        values.append("–" if value is None else f"{value:.1f}")
    return f"{'fail' if missed else 'pass'} | {' | '.join(values)} | {', '.join(missed)}"


def _pairs(evidence: Evidence, rate: str, reference) -> Pairs:
    found = getattr(evidence.vitals, rate)
    edges_s = np.array([(window.start_s, window.end_s) for window in found]).T
    bpm = (np.array([window.bpm for window in each], float) for each in (found, reference.rate))
    return Pairs(*edges_s, *bpm)


def real(*names: str):
    """Print the share of windows within tolerance on each real set, under each regression."""
    sets = {name: real_set(data_folder(), name) for name in REAL_SETS}
    print("| Regression |", " | ".join(REAL_SETS), "|")
    for name in names or REGRESSIONS:
        with REGRESSIONS[name]():
            shares = [_within_pct(sets[each], *judged) for each, judged in REAL_SETS.items()]
        print(f"| {name} |", " | ".join(f"{share:.0f}" for share in shares), "|", flush=True)


def _within_pct(cases: list[RealCase], rate: str, tolerance_bpm: float) -> float:
    errors = [case.errors(getattr(estimate_vitals(case.radar), rate)) for case in cases]
    return 100 * np.mean(np.concatenate(errors) <= tolerance_bpm)


def twin(seed="0", *names: str):
    print("| Regression | Verdict |", " | ".join(PLAN.header.overall.all_limits()), "| Missed |")
    recordings = [rendered(scenario, int(seed)) for scenario in PLAN.scenarios]
    for name in names or REGRESSIONS:
        with REGRESSIONS[name]():
            print(f"| {name} | {verdict(recordings)} |", flush=True)


def seeds(count="20"):
    for seed in range(1, int(count) + 1):
        recordings = [rendered(scenario, seed) for scenario in PLAN.scenarios]
        print(f"| {seed} | {verdict(recordings)} |", flush=True)


if __name__ == "__main__":
    {"real": real, "twin": twin, "seeds": seeds}[sys.argv[1]](*sys.argv[2:])
