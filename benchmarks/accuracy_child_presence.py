"""Child presence on the twin and on real recordings.

`python -m benchmarks.accuracy_child_presence [real | SETUP]...`
"""

from __future__ import annotations

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import cabin_cases as cases
from dsp.cabin.movers import motion_scans
from dsp.frontend import as_radar_signal
from dsp.signals import RadarSignal, Recording, Stream
from rig.capture.files import open_recording
from rig.measure.child_presence import detect_presence
from rig.measure.classifiers.model import load_classifier
from rig.measure.classifiers.tasks.child_presence import TASK
from rig.measure.evidence import Evidence
from rig.plan.scenario import Scenario
from rig.twin.offline import UWB

SETUPS = {  # mount, radar, cases
    "fmcw-mirror": ("mirror", None, 300),
    "fmcw-overhead": ("overhead", None, 100),
    "uwb-mirror": ("mirror", UWB, 300),
    "quiet-uwb-mirror": ("mirror", replace(UWB, noise=10 ** (-15 / 20)), 300),
}
_PEOPLE = ("heart-fmcw/*.npz", "breath-fmcw/radar.npz", "breath-uwb/person.mat")
_PEOPLE += ("dca1000/person/adc_data.bin",)
_FIRST_SEED = cases.SCORING_SEED + 2000  # false alarms among the seeds before were used in tuning
_CLASSIFIER = load_classifier(TASK)


def first_alarm_s(evidence: Evidence) -> float:
    """Infinite where there is none."""
    alarms = (s.look.end_s for s in detect_presence(evidence, _CLASSIFIER) if s.alarm)
    return next(alarms, np.inf)


def real_alarms_s(path: Path) -> list[float]:
    """For each radar signal in the file."""
    found = []
    for radar in _radars_in(path):
        recording = Recording("real", (Stream("radar", "radar", radar),))
        scenario = Scenario(id="real", duration_s=radar.span.end_s)
        found.append(first_alarm_s(Evidence(scenario, recording)))
    return found


def _radars_in(path: Path) -> list[RadarSignal]:
    return [as_radar_signal(stream.data) for stream in open_recording(path).of_kind("radar")]


def on_the_twin(name: str) -> None:
    position, radar, count = SETUPS[name]

    def alarms_s(make, count: int = count, **keys) -> np.ndarray:
        seeds = range(_FIRST_SEED, _FIRST_SEED + count)
        recorded = (cases.record(make(seed, position, **keys), seed, radar)[0] for seed in seeds)
        return np.array([first_alarm_s(evidence) for evidence in recorded])

    alone, empty = alarms_s(cases.left_behind), alarms_s(cases.empty_cabin)
    beside = alarms_s(cases.left_behind, count // 3, distracted=True)
    print(f"{name} (twin, 60 s a case)")
    print(f"  infants missed: {cases.share(np.isinf(alone).sum(), count)}")
    print(f"  found within 10 s: {cases.share(np.sum(alone <= 10), count)}")
    print(f"  false alarms: {cases.share(np.isfinite(empty).sum(), count)}")
    print(
        f"  infants missed beside a distractor: {cases.share(np.isinf(beside).sum(), len(beside))}"
    )


def _margin_db(radar: RadarSignal) -> float:
    """The strongest slow motion over the threshold where nothing moves, 60 s in."""
    look = next(look for look in motion_scans(radar) if look.end_s >= 60)
    return float(10 * np.log10(look.power.max() / np.median(look.threshold)))


def on_real_recordings(data: Path) -> None:
    files = [path for pattern in _PEOPLE for path in sorted(data.glob(pattern))]
    people = np.concatenate([real_alarms_s(path) for path in files])
    empty = np.array(real_alarms_s(data / "breath-uwb/empty-room.mat"))
    print("real recordings")
    print(f"  people found: {cases.share(np.isfinite(people).sum(), len(people))}")
    print(f"  within 10 s: {np.sum(people <= 10)}; the last after {people.max():.0f} s")
    print(f"  alarms in the empty room: {np.isfinite(empty).sum()} of {len(empty)} signals")
    adult = {"mount": {"position": "stand", "distance_m": 1.72}}
    twin = [cases.record(adult, cases.SCORING_SEED + n, UWB)[0].radar for n in range(20)]
    real_db = _margin_db(*_radars_in(data / "breath-uwb/person.mat"))
    twin_db = np.median([_margin_db(radar) for radar in twin])
    print(
        f"  an adult at 1.72 m over the threshold: real X4 {real_db:.0f} dB, twin {twin_db:.0f} dB"
    )


def main() -> None:
    for name in sys.argv[1:] or (*SETUPS, "real"):
        if name != "real":
            on_the_twin(name)
        elif data := os.environ.get("RIG_TEST_DATA"):
            on_real_recordings(Path(data))
        else:
            print("real recordings: skipped, as RIG_TEST_DATA is not set")


if __name__ == "__main__":
    main()
