"""Fits the weights that turn the default chain's evidence of breaths into a confidence."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from benchmarks.confidence_fitting import fitted, rated_windows
from benchmarks.default_chain_cases import Case, during, on_the_twin
from benchmarks.default_chain_training import lifeless
from dsp.default.breath.breaths import WEIGHT_BY_TERM
from dsp.default.segment import find_body
from dsp.estimates import Windowing
from rig.twin.offline import UWB, RadarSpec

TOLERANCE_BPM = 2.0
_CW = RadarSpec(50, 24e9, 1, antennas=((0, 0),))
_SLOW = RadarSpec(20, 62e9, 32)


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


def main():
    sets = []
    for case in hard_cases(range(12)):
        if body := find_body(case.radar, case.imu):
            found, windows = body.breaths, Windowing().breathing(case.radar.span)
            sets.append(
                rated_windows(found.breaths_s, found.evidence, case.breaths_s, windows, found.holds)
            )
    weights = fitted(sets, TOLERANCE_BPM).round(2).tolist()
    print("WEIGHT_BY_TERM =", dict(zip(WEIGHT_BY_TERM, weights, strict=True)))


if __name__ == "__main__":
    main()
