"""The recordings that the default chain's heart models are fitted on, real and simulated."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from benchmarks.default_chain_cases import SCORING_SEED, Case, on_the_twin
from benchmarks.default_chain_sets import FOLDS, HEART_SETS, RealCase, data_folder, real_set
from dsp.default.heart.beats import find_beats
from dsp.default.heart.detector import BeatDetector
from dsp.default.heart.model import HeartModel
from dsp.default.segment import Body, find_body
from dsp.filters import high_pass, low_pass
from dsp.signals import FloatArray, RadarSignal
from rig.twin.offline import RadarSpec

TWIN_SEEDS, PLATE_SEEDS = range(120), range(60)
_MAX_LABEL_ERROR_BPM = 4.0
# The search without a detector, ranked as it was before there was one, so that labels do not
# depend on the model that they train.
_LABELLER = HeartModel(BeatDetector.blank(), np.array([8.7, 3.9, 0, 1.7, -14]))
_RADARS = (
    RadarSpec(36, 61e9, 24, antennas=((0, 0),)),
    RadarSpec(20, 62e9, 24),
    RadarSpec(100, 79e9, 24),
    RadarSpec(50, 24e9, 1, antennas=((0, 0),)),
)


@dataclass(frozen=True)
class TrainingCase:
    """A body with known beats. Variants of a recording share its `source` and its `fold`."""

    source: str
    fold: int
    body: Body
    beats_s: FloatArray  # from the body's first frame; none for a plate
    stretch: float = 1.0  # how much longer than its source it lasts


def training_cases() -> Iterator[TrainingCase]:
    """Yield each real recording with harder variants of it, then twins and heartless plates."""
    for name in HEART_SETS:
        for real in real_set(data_folder(), name):
            beats_s = real.beats_s if real.beats_s is not None else _own_beats_s(real)
            if len(beats_s):
                for stretch, case in _variants(real, Case(real.radar, beats_s)):
                    yield from _if_found(f"{name}/{real.name}", real.fold, case, stretch)
    for seed in TWIN_SEEDS:
        yield from _if_found(f"twin/{seed}", seed % FOLDS, _twin(seed))
    for seed in PLATE_SEEDS:
        yield from _if_found(f"plate/{seed}", seed % FOLDS, lifeless(seed, breathes=seed % 5 > 0))


def lifeless(seed: int, breathes: bool) -> Case:
    """A plate that sways, and may breathe unevenly, but has no heart."""
    rng, rate_hz = np.random.default_rng(seed), 36.0
    count = round(rng.choice([20, 60]) * rate_hz)

    def wander(length_s):
        smooth = ndimage.gaussian_filter1d(rng.standard_normal(count), length_s * rate_hz / 2)
        return (smooth - smooth.mean()) / smooth.std()

    cycles = np.cumsum(rng.uniform(8, 30) / 60 * (1 + 0.08 * wander(3))) / rate_hz
    breath = (1 + 0.1 * wander(4)) * np.sin(np.pi * cycles) ** 4
    phase = rng.uniform(0.5, 2) * wander(rng.uniform(1, 5)) - breathes * rng.uniform(2, 9) * breath
    noise = 10 ** rng.uniform(-2.5, -1.3) * (rng.standard_normal((count, 2)) @ [1, 1j])
    iq = np.exp(1j * phase) + 0.3 * np.exp(0.4j * phase) + noise
    breaths_s = np.interp(np.arange(0.5, cycles[-1]), cycles, np.arange(count) / rate_hz)
    radar = RadarSignal(iq.astype(np.complex64)[:, None, None], rate_hz)
    return Case(radar, np.empty(0), breaths_s if breathes else np.empty(0))


def _if_found(source: str, fold: int, case: Case, stretch: float = 1.0) -> Iterator[TrainingCase]:
    if body := find_body(case.radar, case.imu):
        yield TrainingCase(source, fold, body, case.beats_s - body.start_s, stretch)


def _own_beats_s(real: RealCase) -> FloatArray:
    """Label beats by the template search alone, if their rate agrees with the typed one."""
    if (body := find_body(real.radar, None)) is None:
        return np.empty(0)
    beats_s = find_beats(body.motion, body.breaths.breaths_s, _LABELLER).beats_s
    if len(beats_s) and abs(60 / np.diff(beats_s).mean() - real.rate_bpm) < _MAX_LABEL_ERROR_BPM:
        return body.start_s + beats_s
    return np.empty(0)


def _variants(real: RealCase, case: Case) -> Iterator[tuple[float, Case]]:
    """Yield a recording at other rates and with other disturbances, so that none is learnt."""
    seed = zlib.crc32(f"{real.data_set}/{real.name}".encode())
    rng = np.random.default_rng(seed)
    slow, fast = rng.uniform(1.1, 1.5), rng.uniform(0.6, 0.9)
    yield 1.0, case
    yield 1.0, _shaken(case, rng)
    if real.data_set == "heart-ti-vsd":  # the largest set needs fewer variants
        stretch = rng.choice([slow, fast])
        yield stretch, case.slowed(stretch).noisier(rng.uniform(0.3, 1), seed)
        return
    yield slow, case.slowed(slow)
    yield fast, case.slowed(fast)
    yield 1.0, case.noisier(rng.uniform(0.4, 1.2), seed)
    yield 1.0, replace(case, radar=real.thinned(round(real.radar.frame_rate_hz / 19)).radar)
    if real.data_set == "heart-fmcw":
        for road in ("motorway", "city"):
            played = real.played(int(rng.integers(SCORING_SEED)), road)
            yield 1.0, replace(case, radar=played.radar, imu=played.imu)


def _shaken(case: Case, rng: np.random.Generator) -> Case:
    """Add random motion in the heart's band, about as large as what the recording has there."""
    iq, rate_hz = case.radar.iq, case.radar.frame_rate_hz
    moving = iq - iq.mean(axis=0)
    turns = (moving[1:] * moving[:-1].conj()).sum(axis=(1, 2))
    size = np.median(np.abs(high_pass(np.angle(turns), rate_hz, 1.0)))
    steps = low_pass(rng.standard_normal(len(iq)), rate_hz, rng.uniform(1.5, 8))
    steps = high_pass(steps, rate_hz, 0.7)
    phase = np.cumsum(rng.uniform(0.6, 1.6) * size * steps / steps.std())
    shaken = (iq * np.exp(1j * phase)[:, None, None]).astype(np.complex64)
    return replace(case, radar=replace(case.radar, iq=shaken))


def _twin(seed: int) -> Case:
    rng = np.random.default_rng([seed, 1])
    occupant = {"realism": rng.choice(["ideal", "resting", "restless", "restless"]).item()}
    if rng.random() < 0.15:
        occupant["kind"] = rng.choice(["infant", "child"]).item()
    else:
        occupant["heart_rate_bpm"] = np.exp(rng.uniform(np.log(42), np.log(180)))
    road = rng.choice([None, None, "motorway", "city"])
    duration_s = rng.choice([20, 60, 60]).item()
    case = on_the_twin(seed, road, _RADARS[seed % 4], occupant=occupant, duration_s=duration_s)
    return replace(case, imu=None) if rng.random() < 0.25 else case
