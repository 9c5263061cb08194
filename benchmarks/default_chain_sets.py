"""The real sets that the default chain is scored on, with the person in each recording."""

from __future__ import annotations

import csv
import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.default_chain_cases import against, bpm, on_the_twin
from dsp.estimates import RateWindow
from dsp.signals import FloatArray, RadarSignal, Waveform
from rig.twin.offline import RadarSpec

HEART_SETS = ("heart-ti-vsd", "heart-fmcw", "heart-phase-lee", "heart-cw-bath")
FOLDS = 3
PERCENTAGES = ("Within tolerance, %", "Worst person, %", "Over 10 off, %", "Coverage, %")


@dataclass(frozen=True)
class RealCase:
    """One recording. Its reference is `beats_s`, or else one `rate_bpm`, which may be NaN."""

    data_set: str
    name: str
    person: str
    fold: int
    radar: RadarSignal
    beats_s: FloatArray | None
    rate_bpm: float
    imu: Waveform | None = None

    def errors(self, rates: tuple[RateWindow, ...]) -> FloatArray:
        """Return the error of each window that has a reference; NaN where no rate is given."""
        if self.beats_s is not None:
            found, true = against(rates, self.beats_s).T
            return np.abs(found - true)
        return np.abs(bpm(rates) - self.rate_bpm) if np.isfinite(self.rate_bpm) else np.empty(0)

    def thinned(self, step: int) -> RealCase:
        """Keep one frame in `step`."""
        iq, rate_hz = self.radar.iq[::step], self.radar.frame_rate_hz / step
        return replace(self, radar=replace(self.radar, iq=iq, frame_rate_hz=rate_hz))

    def played(self, seed: int, road: str | None) -> RealCase:
        """Play the recording as the twin's occupant, through its own kind of radar."""
        path = data_folder() / self.data_set / f"{self.name}.radar.npz"
        spec = RadarSpec(self.radar.frame_rate_hz, self.radar.carrier_hz, 20, antennas=((0, 0),))
        occupant = {"kind": "adult", "recording": {"radar": path}}
        case = on_the_twin(seed, road, spec, occupant=occupant)
        return replace(self, radar=case.radar, imu=case.imu)


def data_folder() -> Path:
    return Path(os.environ["RIG_TEST_DATA"])


def real_set(data: Path, name: str) -> list[RealCase]:
    """Read a set. A person is in one fold only; `heart-fmcw` names none, so it is cut in runs."""
    index = data / name / "index.csv"
    lines = index.read_text().splitlines() if index.exists() else []
    rows = {row["id"]: row for row in csv.DictReader(lines)}
    people = sorted({row["subject"] for row in rows.values()})
    paths = sorted((data / name).glob("*.radar.npz"))
    cases = []
    for number, path in enumerate(paths):
        stem = path.name.removesuffix(".radar.npz")
        row, beats = rows.get(stem, {}), path.with_name(f"{stem}.beats.csv")
        person = row.get("subject", stem)
        fold = people.index(person) % FOLDS if people else number * FOLDS // len(paths)
        beats_s = np.loadtxt(beats, skiprows=1) if beats.exists() else None
        rate_bpm = float(row.get("heart_rate_bpm") or row.get("breathing_rate_bpm") or "nan")
        cases.append(RealCase(name, stem, person, fold, _radar(path), beats_s, rate_bpm))
    return cases


def percentages(errors_by_person: dict[str, list[float]], tolerance: float) -> list[str]:
    """Return the cells under `PERCENTAGES`, from each window's error."""
    people = [np.array(errors) for errors in errors_by_person.values() if errors]
    errors = np.concatenate(people)
    shares = (
        np.mean(errors <= tolerance),
        min(np.mean(each <= tolerance) for each in people),
        np.mean(errors > 10),
        np.mean(np.isfinite(errors)),
    )
    return [f"{100 * share:.1f}" for share in shares]


def _radar(path: Path) -> RadarSignal:
    with np.load(path) as stored:
        iq = stored["iq"]
        carrier_hz = float(stored["carrier_hz"]) if "carrier_hz" in stored else None
        iq = iq.reshape(len(iq), iq.shape[1] if iq.ndim > 1 else 1, -1)
        return RadarSignal(iq, float(stored["frame_rate_hz"]), carrier_hz=carrier_hz)
