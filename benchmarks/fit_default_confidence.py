"""Fits the weights that turn the default chain's evidence into a confidence, and prints them."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import ndimage, optimize, special

from benchmarks.default_chain_cases import Case, bpm, during, heart_fmcw, on_the_twin
from dsp.default.breath import breaths as breath_model
from dsp.default.heart import confidence as heart_model
from dsp.default.heart.beats import find_beats
from dsp.default.heart.tuning import Tuning
from dsp.default.segment import Body, find_body
from dsp.default.windows import window_rates
from dsp.estimates import Windowing
from dsp.references.rates import event_rates
from dsp.signals import FloatArray, RadarSignal, Readings
from rig.twin.offline import UWB, RadarSpec

HEART_TOLERANCE_BPM, BREATHING_TOLERANCE_BPM = 5.0, 2.0
_RIDGE = 0.3
_CW = RadarSpec(50, 24e9, 1, antennas=((0, 0),))
_SLOW = RadarSpec(20, 62e9, 32)


@dataclass(frozen=True)
class Windows:
    """Those that would have a rate if the chain withheld none."""

    terms: FloatArray  # (windows, terms)
    errors: FloatArray  # infinite where there was no rate to find
    count: int  # of all windows, with those that have no rate


def rated_windows(times_s, evidence, true_s, windows, breaks=()) -> Windows:
    def rates(values):
        return window_rates(Readings(times_s, values), windows, breaks, min_confidence=0)

    # A window's log-odds is a mean over its events, so each term can be averaged alone.
    terms = special.logit(
        np.array([[rate.confidence for rate in rates(term)] for term in evidence.T], float).T
    )
    found, true = bpm(rates(evidence[:, 0])), bpm(event_rates(true_s, windows))
    known = np.isfinite(found) & (np.isfinite(true) | (len(true_s) == 0))
    return Windows(terms[known], np.nan_to_num(abs(found - true), nan=np.inf)[known], len(windows))


def heart_windows(case: Case, body: Body, tuning: Tuning) -> Windows:
    heart = find_beats(body.motion, body.breaths.breaths_s, tuning)
    windows = Windowing().heart(case.radar.span)
    return rated_windows(body.start_s + heart.beats_s, heart.evidence, case.beats_s, windows)


def breathing_windows(case: Case, body: Body) -> Windows:
    found, windows = body.breaths, Windowing().breathing(case.radar.span)
    return rated_windows(found.breaths_s, found.evidence, case.breaths_s, windows, found.holds)


def fitted(sets: list[Windows], tolerance: float) -> FloatArray:
    """Logistic regression. The first term is the constant, and goes unpenalised."""
    terms = np.vstack([each.terms for each in sets])
    signs = np.where(np.concatenate([each.errors for each in sets]) <= tolerance, 1, -1)

    def loss(weights):
        return -special.log_expit(signs * (terms @ weights)).sum() + _RIDGE * sum(weights[1:] ** 2)

    return optimize.minimize(loss, np.zeros(terms.shape[1])).x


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


def hard_cases(seeds: range) -> Iterator[Case]:
    """Simulated, and chosen so that the chain is often wrong."""
    for seed in seeds:
        yield replace(on_the_twin(seed, "city"), imu=None)
        yield on_the_twin(seed, **during("move", 20, 12))
        yield on_the_twin(seed, **during("talk", 10, 40)).noisier(30, seed)
        yield on_the_twin(seed, radar=_CW, **during("steer", 0, 60))
        yield on_the_twin(seed, radar=_CW)
        yield on_the_twin(seed, radar=UWB, **during("talk", 0, 30)).noisier(3, seed)
        yield on_the_twin(seed, radar=_SLOW, occupant={"kind": "cat"})
        yield on_the_twin(seed, radar=_SLOW, occupant={"heart_rate_bpm": 170}).noisier(2, seed)
        yield on_the_twin(seed, radar=_SLOW, occupant={"breathing_rate_bpm": 4})
        yield on_the_twin(seed, radar=_SLOW, **during("hold_breath", 0, 60))
        yield on_the_twin(seed, radar=_SLOW, duration_s=20)
        yield from (lifeless(5 * seed + k, breathes=k > 0) for k in range(5))


def variants(case: Case, seed: int) -> list[Case]:
    """A real recording at other rates, lengths and noise, so that none of these is learnt."""
    return [case.slowed(1.5), case.slowed(0.6), case.noisier(0.8, seed), case.first(20)]


def with_bodies(cases) -> Iterator[tuple[Case, Body]]:
    return ((case, body) for case in cases if (body := find_body(case.radar, case.imu)))


def main():
    real = heart_fmcw(Path(os.environ["RIG_TEST_DATA"]))
    real += [variant for seed, case in enumerate(real) for variant in variants(case, seed)]
    hearts = [heart_windows(*pair, Tuning()) for pair in with_bodies(real)]
    breaths = []
    for case, body in with_bodies(hard_cases(range(12))):
        hearts.append(heart_windows(case, body, Tuning()))
        breaths.append(breathing_windows(case, body))
    for model, sets, tolerance in (
        (heart_model, hearts, HEART_TOLERANCE_BPM),
        (breath_model, breaths, BREATHING_TOLERANCE_BPM),
    ):
        weights = fitted(sets, tolerance).round(2).tolist()
        by_term = dict(zip(model.WEIGHT_BY_TERM, weights, strict=True))
        print(f"{model.__name__}: WEIGHT_BY_TERM = {by_term}")


if __name__ == "__main__":
    main()
