"""The twin's realistic bodies against the real sets that they were fitted to."""

import os
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.accuracy_chains import CHAINS, print_table
from benchmarks.default_chain_cases import SCORING_SEED
from benchmarks.echo_statistics import echo_statistics
from dsp.signals import RadarSignal, Readings, Recording, Stream
from rig.measure.comparison import run_trial, score
from rig.measure.evidence import Evidence
from rig.plan.cabin import Cabin
from rig.plan.chain import Chain
from rig.plan.scenario import Scenario
from rig.twin.offline import RadarSpec, simulate

SEEDS = range(SCORING_SEED + 100, SCORING_SEED + 140)
MAX_KS_DISTANCE = 0.4
_HEART_BPM = {0: 63, 0.1: 72, 0.5: 79, 0.9: 98, 1: 115}  # by quantile, as in heart-fmcw
# For each body: the real set, its length in s, its radar, and its distance in m.
FRONT_ENDS = {
    "restless": ("heart-fmcw", 60, RadarSpec(36.0, 60.75e9, 24, antennas=((0, 0),)), 0.55),
    "resting": ("heart-ti-vsd", 40, RadarSpec(20.0, 61.5e9, 24, antennas=((0, 0),)), 0.8),
}


def real(folder: Path) -> list[tuple[RadarSignal, np.ndarray | None]]:
    recordings = []
    for path in sorted(folder.glob("*.radar.npz")):
        with np.load(path) as stored:
            iq = stored["iq"].reshape(len(stored["iq"]), -1, 1)
            radar = RadarSignal(iq, float(stored["frame_rate_hz"]), 0, float(stored["carrier_hz"]))
        beats = Path(str(path).replace(".radar.npz", ".beats.csv"))
        recordings.append((radar, np.loadtxt(beats, skiprows=1) if beats.exists() else None))
    return recordings


def simulated(realism: str, seed: int) -> tuple[RadarSignal, np.ndarray]:
    """Keep the strongest moving bin of one receiver, less its mean."""
    _, duration_s, spec, distance_m = FRONT_ENDS[realism]
    rng = np.random.default_rng(seed)
    occupant = {
        "realism": realism,
        "heart_rate_bpm": np.interp(rng.random(), list(_HEART_BPM), list(_HEART_BPM.values())),
        "breathing_rate_bpm": rng.uniform(11, 20),
    }
    cabin = Cabin(duration_s=duration_s, occupant=occupant, mount={"distance_m": distance_m})
    recording, truth = simulate(cabin, seed, radar=spec, references=False)
    iq = recording.first("radar", RadarSignal).iq
    iq = iq[:, [iq.var(axis=0).argmax()]]
    return RadarSignal(iq - iq.mean(), spec.frame_rate_hz, 0, spec.carrier_hz), truth.first.beats_s


def compare(theirs: list, ours: list, headings: list[str]) -> None:
    """Alike means our median is within their 10th to 90th percentiles, at a small KS distance."""
    both = [
        [echo_statistics(radar.iq, radar.frame_rate_hz, beats_s) for radar, beats_s in each]
        for each in (theirs, ours)
    ]
    rows = []
    for name in both[0][0]:
        real_values, twin_values = ([found[name] for found in each] for each in both)
        low, middle, high = np.percentile(real_values, [10, 50, 90])
        median, distance = np.median(twin_values), stats.ks_2samp(real_values, twin_values)[0]
        alike = "yes" if low <= median <= high and distance <= MAX_KS_DISTANCE else "no"
        spread = f"{middle:.3g} ({low:.3g} to {high:.3g})"
        rows.append([name, spread, f"{median:.3g}", f"{distance:.2f}", alike])
    print_table(["Statistic", *headings, "KS distance", "Alike"], rows)


def hit_pct(chain: str, recordings: list) -> str:
    trials = []
    for radar, beats_s in recordings:
        beats = Stream("beats", "beats", Readings(beats_s, np.ones(len(beats_s))))
        recording = Recording("realism", (Stream("radar", "radar", radar), beats))
        scenario = Scenario(id="realism", duration_s=radar.span.duration_s)
        trials.append(run_trial(Chain(name=chain), Evidence(scenario, recording)))
    return f"{score(trials)['heart_rate']['hit_pct']:.0f}"


def main():
    for realism, (name, *_) in FRONT_ENDS.items():
        theirs = real(Path(os.environ["RIG_TEST_DATA"], name))
        ours = [simulated(realism, seed) for seed in SEEDS]
        compare(theirs, ours, [name, realism])
        if realism == "restless":
            rows = [[chain, hit_pct(chain, theirs), hit_pct(chain, ours)] for chain in CHAINS]
            print_table(["Heart rate within 5 bpm, %", name, realism], rows)


if __name__ == "__main__":
    main()
