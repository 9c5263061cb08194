"""Recordings with known answers for the default chain, and how it scores on them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from dsp.estimates import RateWindow, VitalSigns
from dsp.references.rates import event_rates
from dsp.signals import FloatArray, RadarSignal, Span, Waveform
from rig.plan.cabin import Cabin
from rig.plan.vibration import Vibration
from rig.table.profile import build_profile
from rig.twin.offline import RadarSpec, simulate

SCORING_SEED = 1000
"""Tuning and fitting use only seeds below this, and scores only seeds from it on."""
RADAR = RadarSpec(bins=32)
"""79 GHz, 100 frames/s, four receivers, out to 1.4 m."""


@dataclass(frozen=True)
class Case:
    radar: RadarSignal
    beats_s: FloatArray
    breaths_s: FloatArray = field(default_factory=lambda: np.empty(0))
    holds: tuple[Span, ...] = ()
    imu: Waveform | None = None

    def slowed(self, factor: float) -> Case:
        """The same frames, said to have taken `factor` times as long."""
        return Case(self.radar.retime(0, factor), factor * self.beats_s, factor * self.breaths_s)

    def noisier(self, share: float, seed: int) -> Case:
        """With noise added, as a share of what the strongest cell's second differences hold."""
        iq, rng = self.radar.iq, np.random.default_rng(seed)
        size = share * np.median(np.abs(np.diff(iq, 2, axis=0)), axis=0).max() / 2.5
        noise = rng.standard_normal((*iq.shape, 2), np.float32).view(np.complex64)[..., 0]
        return replace(self, radar=replace(self.radar, iq=iq + np.float32(size) * noise))

    def first(self, length_s: float) -> Case:
        return replace(self, radar=self.radar.crop(Span(0, length_s)))


def heart_fmcw(data: Path) -> list[Case]:
    cases = []
    for path in sorted(data.glob("heart-fmcw/*.radar.npz")):
        with np.load(path) as stored:
            radar = RadarSignal(stored["iq"][:, None, None], float(stored["frame_rate_hz"]))
        beats_s = np.loadtxt(str(path).replace(".radar.npz", ".beats.csv"), skiprows=1)
        cases.append(Case(radar, beats_s))
    return cases


def during(action: str, at_s: float, duration_s: float) -> dict:
    return {"events": [{"action": action, "at_s": at_s, "duration_s": duration_s}]}


def on_the_twin(seed: int, road: str | None = None, radar: RadarSpec = RADAR, **keys) -> Case:
    """An adult at 55-100 bpm and 10-20 breaths/min, unless `occupant` says otherwise."""
    rng = np.random.default_rng(seed)
    drawn = {"heart_rate_bpm": rng.uniform(55, 100), "breathing_rate_bpm": rng.uniform(10, 20)}
    occupant = keys.pop("occupant", {})
    if occupant is not None and "kind" not in occupant:
        occupant = drawn | occupant
    cabin = Cabin(occupant=occupant, **keys)
    profile = road and build_profile(Vibration(preset=road, seed=seed), cabin.duration_s)
    recording, truth = simulate(cabin, seed, profile and profile.displacement, radar)
    signal, imu = recording.first("radar", RadarSignal), recording.first("acceleration", Waveform)
    if occupant is None:
        return Case(signal, np.empty(0), imu=imu)
    return Case(signal, truth.first.beats_s, truth.first.breaths_s, truth.first.holds, imu)


def resting(seed: int, road: str | None = None, **keys) -> Case:
    """As `on_the_twin`, with a resting body unless `occupant` names another realism."""
    return on_the_twin(
        seed, road, occupant={"realism": "resting", **keys.pop("occupant", {})}, **keys
    )


def bpm(rates: tuple[RateWindow, ...]) -> FloatArray:
    return np.array([rate.bpm for rate in rates], dtype=float)


def against(rates: tuple[RateWindow, ...], true_s: FloatArray, holds=()) -> FloatArray:
    """(windows, 2): the estimate (NaN for none) and the truth, where there is a true rate."""
    true_bpm = bpm(event_rates(true_s, [rate.span for rate in rates], holds))
    return np.column_stack([bpm(rates), true_bpm])[np.isfinite(true_bpm)]


@dataclass(frozen=True)
class RateScore:
    pairs: FloatArray

    @property
    def errors(self) -> FloatArray:
        return np.abs(self.pairs[:, 0] - self.pairs[:, 1])

    @property
    def coverage_pct(self) -> float:
        return 100 * np.isfinite(self.errors).mean()

    @property
    def mae(self) -> float:
        return np.nanmean(self.errors) if self.coverage_pct else np.nan

    @property
    def accuracy_pct(self) -> float:
        """100 less the mean percentage error, as the Chalmers study defines it."""
        return 100 - 100 * np.nanmean(self.errors / self.pairs[:, 1])

    def within_pct(self, tolerance: float) -> float:
        """A window without an estimate is a miss."""
        return 100 * np.mean(self.errors <= tolerance)


@dataclass(frozen=True)
class Score:
    heart: RateScore
    breathing: RateScore
    interval_ms: float  # median error of a beat interval
    rmssd_ms: FloatArray  # the error in each run


def score(runs: list[tuple[Case, VitalSigns]]) -> Score:
    hearts = [against(found.heart_rate, case.beats_s) for case, found in runs]
    breaths = [against(found.breathing_rate, case.breaths_s, case.holds) for case, found in runs]
    timed = [
        _timing_ms(found.beats_s, case.beats_s) for case, found in runs if len(found.beats_s) > 9
    ]
    return Score(
        RateScore(np.vstack(hearts)),
        RateScore(np.vstack(breaths)),
        np.median(np.concatenate([errors for errors, _ in timed])) if timed else np.nan,
        np.array([rmssd for _, rmssd in timed] or [np.nan]),
    )


def _timing_ms(found_s: FloatArray, true_s: FloatArray) -> tuple[FloatArray, float]:
    """The error of each interval against the true one at its middle, and that of the RMSSD."""
    middles_s = (found_s[1:] + found_s[:-1]) / 2
    true = np.diff(true_s).take(np.searchsorted(true_s, middles_s - 0.1) - 1, mode="clip")
    found = np.diff(found_s)
    found[found > 1.5 * true] = np.nan  # beats were left out there
    if np.isnan(np.diff(found)).all():
        return np.empty(0), np.nan
    rmssd = np.sqrt(np.nanmean(np.diff(found) ** 2)) - np.sqrt(np.mean(np.diff(true_s, 2) ** 2))
    return 1000 * np.abs(found - true)[np.isfinite(found)], 1000 * abs(rmssd)
