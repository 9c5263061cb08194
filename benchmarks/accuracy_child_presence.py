"""Child presence on the twin and on real recordings.

    python -m benchmarks.accuracy_child_presence [SETUP | real | faintest]... [--cases N]

No seed here played a part in fitting or tuning.
"""

from __future__ import annotations

import argparse
import csv
import os
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import cabin_cases as cases
from dsp.cabin.child_presence.movers import motion_scans
from dsp.frontend import as_radar_signal
from dsp.signals import RadarSignal, Recording, Stream
from rig.capture.files import open_recording
from rig.measure.child_presence import detect_presence
from rig.measure.classifiers.model import load_classifier
from rig.measure.classifiers.tasks.child_presence import TASK
from rig.measure.evidence import Evidence
from rig.plan.scenario import Scenario
from rig.twin.offline import UWB, RadarSpec
from rig.twin.physics.view import NOISE_RMS

SETUPS = {  # mount and radar
    "fmcw-mirror": ("mirror", None),
    "fmcw-overhead": ("overhead", None),
    "uwb-mirror": ("mirror", UWB),
    "quiet-uwb-mirror": ("mirror", replace(UWB, noise=10 ** (-15 / 20))),
}
LIMIT_S = 10
DUMMY_BPM, DUMMY_MM = (18, 40), (0.5, 3.0)
_PLACES = {  # the cabin is symmetrical, so left and right share a row
    "front": ("driver", "passenger"),
    "rear side": ("rear_left", "rear_right"),
    "rear middle": ("rear_middle",),
}
_RECORDINGS = ("heart-*/*.npz", "breath-fmcw/radar.npz", "breath-ofdm-paced/*.npz")
_RECORDINGS += ("breath-uwb/*.mat", "dca1000/person/adc_data.bin", "ti-uart/vital-signs*.bin")
_CLASSIFIER = load_classifier(TASK)


def first_alarm_s(evidence: Evidence) -> float:
    """Infinite where there is none."""
    alarms = (each.scan.end_s for each in detect_presence(evidence, _CLASSIFIER) if each.alarm)
    return next(alarms, np.inf)


@dataclass(frozen=True)
class Row:
    """One kind of case. `cabin` takes a seed and a mount, and gives a scenario's keys."""

    name: str
    cabin: Callable[[int, str], dict[str, Any]]
    bodies: tuple[str, ...] = cases.REALISTIC
    dummy: bool = False

    def seeds(self, count: int) -> range:
        first = cases.SCORING_SEED + 10_000 * (1 + zlib.crc32(self.name.encode()) % 10_000) + 1000
        return range(first, first + count)

    def record(self, seed: int, position: str, radar: RadarSpec | None) -> Evidence:
        """Record an empty cabin for its whole minute, and an occupied one up to the limit."""
        keys = cases.with_bodies(self.cabin(seed, position), seed, self.bodies)
        if keys["occupants"]:
            keys["duration_s"] = LIMIT_S
        chest = cases.even_breaths(seed, DUMMY_BPM, DUMMY_MM) if self.dummy else None
        return cases.record(keys, seed, radar, phantom=chest)[0]


def _placed(seats: tuple[str, ...], footwell: bool, seed: int, position: str) -> dict[str, Any]:
    keys = cases.left_behind(seed, position)
    keys["occupants"][0] |= {"seat": seats[seed % len(seats)], "footwell": footwell}
    return keys


BY_PLACE = [
    Row(f"{place} {'footwell' if footwell else 'seat'}", partial(_placed, seats, footwell))
    for footwell in (False, True)
    for place, seats in _PLACES.items()
]
ANYWHERE = Row("anywhere", cases.left_behind)
BESIDE = Row("beside a distractor", partial(cases.left_behind, distracted=True))
IDEAL = Row("ideal body, anywhere", cases.left_behind, bodies=("ideal",))
DUMMY = Row("even dummy, anywhere", cases.left_behind, dummy=True)
EMPTY = Row("empty with distractors", cases.empty_cabin)


def on_the_twin(name: str, count: int) -> None:
    position, radar = SETUPS[name]
    print(f"{name} (twin): missed or later than {LIMIT_S} s; for an empty cabin, false alarms")
    for row in (*([ANYWHERE] if radar else [*BY_PLACE, IDEAL]), BESIDE, DUMMY, EMPTY):
        seeds = row.seeds(count)
        alarmed = np.isfinite([first_alarm_s(row.record(seed, position, radar)) for seed in seeds])
        wrong = alarmed if row is EMPTY else ~alarmed
        print(f"  {row.name}: {cases.share(wrong.sum(), count)}", flush=True)


def faintest(count: int) -> None:
    """Measure how much of an infant's motion reaches an overhead radar from a front footwell."""
    row, energies = BY_PLACE[3], []
    noiseless = replace(cases.RADAR_AT["overhead"], noise=0)
    for seed in row.seeds(count):
        frames = row.record(seed, "overhead", noiseless).radar.iq
        # The board's drift turns all static echoes together, and is no motion of the infant.
        static = frames.mean(axis=0).ravel() / np.linalg.norm(frames.mean(axis=0))
        moving = (frames - frames.mean(axis=0)).reshape(len(frames), -1)
        energies.append(np.linalg.norm(moving - np.outer(moving @ static.conj(), static)) ** 2)
    print(f"{row.name}, overhead: energy of all motion in {LIMIT_S} s, over one sample's noise")
    for level in (10, 30, 100):
        below = np.sum(np.array(energies) < level * NOISE_RMS**2)
        print(f"  below {level}: {cases.share(below, count)}")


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


def real_recordings(data: Path) -> Iterator[tuple[Path, bool]]:
    """Give each real recording of a person or of an empty room, and whether it is occupied."""
    with (data / "breath-ofdm-paced/index.csv").open(encoding="utf-8") as index:
        empty = {f"{row['id']}.radar.npz" for row in csv.DictReader(index) if row["empty"] == "1"}
    for pattern in _RECORDINGS:
        for path in sorted(data.glob(pattern)):
            yield path, path.name not in {*empty, "empty-room.mat"}


def _margin_db(radar: RadarSignal) -> float:
    """The strongest slow motion over the threshold, 60 s in."""
    scan = next(scan for scan in motion_scans(radar) if scan.end_s >= 60)
    return float(10 * np.log10(scan.power.max() / np.median(scan.threshold)))


def on_real_recordings(data: Path) -> None:
    by_set: dict[tuple[str, bool], list[float]] = {}
    for path, occupied in real_recordings(data):
        by_set.setdefault((path.relative_to(data).parts[0], occupied), []).extend(
            real_alarms_s(path)
        )
    print("real recordings")
    for (name, occupied), times_s in by_set.items():
        found = f"alarms in {np.isfinite(times_s).sum()} of {len(times_s)}"
        timing = f"{np.sum(np.array(times_s) <= LIMIT_S)} in time, the last at {max(times_s):g} s"
        print(f"  {name}, people: {found}; {timing}" if occupied else f"  {name}, empty: {found}")
    adult = {"mount": {"position": "stand", "distance_m": 1.72}, "occupant": {"realism": "resting"}}
    twin = [cases.record(adult, cases.SCORING_SEED + n, UWB)[0].radar for n in range(20)]
    real_db = _margin_db(*_radars_in(data / "breath-uwb/person.mat"))
    twin_db = np.median([_margin_db(radar) for radar in twin])
    print(
        f"  an adult at 1.72 m over the threshold: real X4 {real_db:.0f} dB, twin {twin_db:.0f} dB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*SETUPS, "faintest", "real"])
    parser.add_argument("--cases", type=int, default=300, help="in each row")
    arguments = parser.parse_args()
    for name in arguments.parts:
        if name in SETUPS:
            on_the_twin(name, arguments.cases)
        elif name == "faintest":
            faintest(arguments.cases)
        elif name != "real":
            parser.error(f"there is no part `{name}`")
        elif data := os.environ.get("RIG_TEST_DATA"):
            on_real_recordings(Path(data))
        else:
            print("real recordings: skipped, as RIG_TEST_DATA is not set")


if __name__ == "__main__":
    main()
