"""Holds, patterns and flags: `python -m benchmarks.accuracy_patterns [PART...]`.

All but `real` is scored against the twin's hidden truth, with `resting` bodies and on seeds that
tuning never saw. The heart's shape gets no score, since the twin draws the peaks that are counted.
"""

from __future__ import annotations

import os
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks import pattern_cases as cases
from benchmarks.cabin_cases import SCORING_SEED, share
from benchmarks.default_chain_cases import heart_fmcw
from dsp.breathing.movement import MIN_CELLS, find_movements
from dsp.breathing.patterns import name_pattern
from dsp.breathing.speech import find_speech
from dsp.default import estimate_vitals
from dsp.frontend import as_radar_signal
from dsp.heart_shape import heart_shape
from dsp.signals import Span
from rig.capture.files import open_recording
from rig.measure.estimator import run_chain
from rig.measure.evidence import Evidence
from rig.measure.judge import metric_values
from rig.measure.metrics.vitals.patterns import patterns_in
from rig.twin.physics.truth import Truth

_DRIVES, _TIMED_DRIVES, _RUNS_OF_A_PATTERN = 24, 4, 10
_FLAGS = ("talking", "movement")


def _tally(found: Sequence[Span], true: Sequence[Span]) -> np.ndarray:
    """The true holds that were found, all the true ones, and the false ones."""
    fits = np.array([[h.overlap_s(t) >= h.duration_s / 2 for t in true] for h in found], bool)
    fits = fits.reshape(len(found), len(true))
    return np.array([fits.any(axis=0).sum(), len(true), (~fits.any(axis=1)).sum()])


def _record(keys: dict, seed: int) -> tuple[Evidence, Truth]:
    return cases.record(cases.realistic(keys), seed)


def _limits(*names: str) -> dict:
    return {"limits": {name: {"max": 0} for name in names}}  # only to have them measured


def holds(first_seed: int = SCORING_SEED + 2000) -> None:
    """Belly breathers who steer, talk and move. A quarter have the radars on the wheel."""
    fused, alone, flags, delays_s = np.zeros(3, int), np.zeros(3, int), Counter(), []
    for index in range(_DRIVES):
        keys = cases.busy(seed := first_seed + index, breathing_style="belly")
        if index % 8 >= 6:
            keys["mounts"] = {"radar": {}, "second": {"aim": "abdomen"}}
        timed = ["breath_hold.delay_s"] if index < _TIMED_DRIVES else []
        asked = _limits(*timed, *(f"{flag}.false_count" for flag in _FLAGS))
        evidence, truth = _record(keys | asked, seed)
        chest = estimate_vitals(evidence.radar, imu=evidence.imu)
        fused += _tally(run_chain(evidence).vitals.breath_holds, truth.first.holds)
        alone += _tally(chest.breath_holds, truth.first.holds)
        values = metric_values(evidence)
        delays_s += [values[name] for name in timed]
        for flag in _FLAGS:
            flags[flag, "found"] += values[f"{flag}.sensitivity_pct"] == 100
            flags[flag, "false"] += values[f"{flag}.false_count"] or 0
    hours = _DRIVES * keys["duration_s"] / 3600
    for name, (found, count, false) in ("fused", fused), ("chest radar alone", alone):
        print(f"holds, {name}: found {share(found, count)}, {false} false in {hours:g} h")
    print(f"longest delay of each of {_TIMED_DRIVES} drives: {delays_s} s")
    for flag in _FLAGS:
        found = share(flags[flag, "found"], _DRIVES)
        print(f"{flag}: flagged {found}, {flags[flag, 'false']:.0f} false in {hours:g} h")


def steering(first_seed: int = SCORING_SEED + 100) -> None:
    """The hardest case: the breath is held while the arms and trunk keep moving."""
    tally = np.zeros(3, int)
    for seed in range(first_seed, first_seed + _DRIVES // 2):
        events = [
            {"action": "steer", "at_s": 20, "duration_s": 25},
            {"action": "hold_breath", "at_s": 25, "duration_s": 12},
        ]
        evidence, truth = _record(cases.driver(seed, 60) | {"events": events}, seed)
        tally += _tally(run_chain(evidence).vitals.breath_holds, truth.first.holds)
    print(f"holds while steering, fused: found {share(*tally[:2])}, {tally[2]} false")


def patterns(first_seed: int = SCORING_SEED + 200) -> None:
    right, pauses = Counter(), np.zeros(3, int)
    for number, pattern in enumerate(cases.PATTERNS):
        named = Counter()
        for index in range(_RUNS_OF_A_PATTERN):
            seed = first_seed + 100 * number + index
            evidence, truth = _record(cases.with_pattern(seed, pattern), seed)
            radar, belt = patterns_in(run_chain(evidence), evidence.span)
            named[radar.name] += 1
            right["belt"] += belt.name == pattern
            right["radar"] += radar.name == pattern != "normal"
            found, true = evidence.vitals.breath_holds, truth.first.holds
            pauses[:2] += _tally(found, [hold for hold in true if hold.duration_s >= 10])[:2]
            pauses[2] += _tally(found, true)[2]
        print(f"  {pattern}: {dict(named)}")
    runs = _RUNS_OF_A_PATTERN * len(cases.PATTERNS)
    print(f"five patterns named: {share(right['radar'], runs - _RUNS_OF_A_PATTERN)}")
    print(f"the belt, with normal breathing too: {share(right['belt'], runs)}")
    print(f"their pauses of 10 s or more: found {share(*pauses[:2])}, {pauses[2]} false")


def real() -> None:
    """What little the real recordings can show: nobody in them is known to talk or to be ill."""
    data, counted = Path(os.environ["RIG_TEST_DATA"]), Counter()
    for name in "breath-fmcw/radar.npz", "breath-uwb/person.mat":
        radar = as_radar_signal(open_recording(data / name).of_kind("radar")[0].data)
        found = estimate_vitals(radar)
        wave, held = found.breathing_waveform, found.breath_holds
        pattern = name_pattern(wave, held, found.breathing_rate, radar.span, (12, 20)).name
        moved = find_movements(radar) if radar.iq[0].size >= MIN_CELLS else ()
        print(f"real {name}: {pattern}, moved {moved}, talk {find_speech(wave, held + moved)}")
    for case in heart_fmcw(data):
        found = estimate_vitals(case.radar)
        shape = found.heart_waveform and heart_shape(found.heart_waveform, found.beats_s)
        counted[len(shape.peaks) if shape else None] += 1
    print(f"real heart-fmcw, recordings by peaks counted: {dict(counted)}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (holds, steering, patterns, real)}
    for name in sys.argv[1:] or parts:
        parts[name]()
