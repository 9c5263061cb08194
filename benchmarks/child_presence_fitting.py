"""The parked cars and radars that the shipped child-presence model is fitted on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.signal import butter, lfilter

from benchmarks import cabin_cases as cases
from dsp.cabin.child_presence.movers import MAX_SCAN_S, Mover, scan_window
from dsp.cabin.child_presence.separation import beams_of
from dsp.cabin.child_presence.windows import FIRST_SCAN_S, STEP_S, MotionScan, windows
from dsp.cabin.interference import MIN_BINS
from dsp.signals import RadarSignal, Recording, Stream
from rig.measure.evidence import Evidence
from rig.plan.layout import SEATS_M
from rig.plan.scenario import Scenario
from rig.twin.offline import UWB, RadarSpec

_CABIN_SEEDS, _CLOSE_UP_SEEDS = range(20_000, 26_750), range(29_000, 31_000)
_HARD_SEEDS = range(31_000, 32_750)
SEEDS = (*_CABIN_SEEDS, *_CLOSE_UP_SEEDS, *_HARD_SEEDS)
# The share of each cabin. Those that are hard to tell apart get the most.
_CABINS = {
    "infant": 0.13,
    "infant beside a distractor": 0.2,
    "somebody": 0.1,
    "dummy": 0.1,
    "distractor": 0.31,
    "distractor for a minute": 0.11,  # long enough for the next nudge
    "nothing": 0.05,
}
_CLOSE_UPS = {"somebody": 0.35, "dummy": 0.05, "distractor": 0.25, "nothing": 0.35}
_HARD = {"even infant": 0.34, "faint infant": 0.28, "bag": 0.26, "bottle": 0.08, "nothing": 0.04}
_RADARS = {"array": 0.52, "uwb": 0.18, "other": 0.3}
_SCANS_PER_CASE = {True: 3, False: 4}  # by whether the cabin is occupied
_SCANS_PER_MINUTE = 7
_DUMMY_BPM, _DUMMY_MM = (10, 42), (0.15, 8.0)


def _drawn(shares: dict[str, float], rng: np.random.Generator) -> str:
    return str(rng.choice(list(shares), p=list(shares.values())))


def _other_radar(rng: np.random.Generator) -> RadarSpec:
    """Any carrier, rate and noise level. A high carrier also stands for a deep breath."""
    bins = int(rng.choice([1, 1, 1, 1, 16, 48]))
    return RadarSpec(
        frame_rate_hz=float(rng.choice([10, 10, 17, 20, 25, 36])),
        carrier_hz=float(rng.choice([7.3e9, 24e9, 61e9, 61e9, 79e9, 122e9, 240e9])),
        bins=bins,
        bin_length_m=2.4 / bins,
        antennas=[(x, 0) for x in range(4 if bins > 1 and rng.random() < 0.4 else 1)],
        noise=float(np.exp(rng.uniform(-3, 1))),
    )


def _with_flaws(radar: RadarSignal, rng: np.random.Generator) -> RadarSignal:
    """Add what real receivers do, and the twin's offline radar does not."""
    iq = radar.iq
    if iq.shape[1] >= MIN_BINS:
        if rng.random() < 0.25:  # a windowed range transform shares its noise between bins
            iq = (iq + 0.35 * (np.roll(iq, 1, axis=1) + np.roll(iq, -1, axis=1))) / 1.2
    elif rng.random() < 0.25:  # an AC-coupled output
        corner_hz = np.exp(rng.uniform(np.log(0.2), np.log(4)))
        iq = lfilter(*butter(1, corner_hz, "high", fs=radar.frame_rate_hz), iq - iq[0], axis=0)
    elif rng.random() < 0.5:  # an oscillator whose phase wanders and jitters
        jitter_rad = np.exp(rng.uniform(np.log(0.003), np.log(0.1)))
        steps = jitter_rad * rng.standard_normal((len(iq), 1, 1))
        jitter = jitter_rad * rng.standard_t(rng.choice([2, 4, 30]), steps.shape)  # with spikes
        iq = iq * np.exp(1j * (jitter + rng.uniform(0.05, 0.6) * np.cumsum(steps, axis=0)))
    return replace(radar, iq=iq.astype(np.complex64))


def _keys(cabin: str, seed: int, position: str, rng: np.random.Generator) -> dict[str, Any]:
    if cabin == "somebody":
        keys = cases.somebody(seed, position)
        keys["occupants"][0]["breathing_rate_bpm"] = rng.uniform(7, 32)
    elif cabin.startswith("infant") or cabin == "dummy":
        beside = cabin.endswith("distractor") or (cabin == "dummy" and rng.random() < 0.2)
        keys = cases.left_behind(seed, position, beside)
    else:
        keys = cases.empty_cabin(seed, position)
    if cabin == "nothing":
        keys["distractors"] = []
    if len(keys["distractors"]) == 1 and rng.random() < 0.3:  # a bag is the hardest of them
        keys["distractors"] = [{"kind": "swinging_bag", "seat": str(rng.choice(list(SEATS_M)))}]
    keys["duration_s"] = 60 if cabin.endswith("minute") else MAX_SCAN_S
    return cases.with_bodies(keys, seed, cases.ANY_BODY)


def _with_glitches(radar: RadarSignal, rng: np.random.Generator) -> RadarSignal:
    """Turn the phase of single frames, as a receiver that loses its timing does."""
    hit = rng.random((len(radar), 1, 1)) < np.exp(rng.uniform(np.log(0.005), np.log(0.1)))
    turn_rad = rng.uniform(0.2, 2) * rng.choice([1, 1, 1, -1], hit.shape)
    return replace(radar, iq=(radar.iq * np.exp(1j * turn_rad * hit)).astype(np.complex64))


def _evidence(scenario: Scenario, radar: RadarSignal) -> Evidence:
    return Evidence(scenario, Recording("twin", (Stream("radar", "radar", radar),)))


def _close_up(seed: int, rng: np.random.Generator) -> Evidence:
    """Record one seat with a radar that faces it, and has no range bins."""
    cabin = _drawn(_CLOSE_UPS, rng)
    keys = _keys(cabin, seed, str(rng.choice(["stand", "wheel"])), rng)
    keys["distractors"] = [thing | {"seat": "driver"} for thing in keys["distractors"]]
    spec = replace(_other_radar(rng), bins=1, antennas=[(0, 0)])
    chest = cases.even_breaths(seed, _DUMMY_BPM, _DUMMY_MM) if cabin == "dummy" else None
    evidence, _ = cases.record(keys, seed, spec, phantom=chest)
    radar = _with_flaws(evidence.radar, rng)
    return _evidence(evidence.scenario, _with_glitches(radar, rng) if rng.random() < 0.3 else radar)


def _hard_case(seed: int, rng: np.random.Generator) -> Evidence:
    """Record, with an array, a kind of cabin that is often mistaken and seldom drawn by chance."""
    cabin, position = _drawn(_HARD, rng), str(rng.choice(["mirror", "mirror", "overhead"]))
    if cabin == "even infant":  # as fast as a bag swings
        keys = cases.left_behind(seed, position)
        keys["occupants"][0]["breathing_rate_bpm"] = rng.triangular(32, 40, 66)
    elif cabin == "faint infant":
        keys = cases.with_bodies(cases.left_behind(seed, position), seed, cases.ANY_BODY)
        seat = str(rng.choice(["driver", "passenger"]))
        keys["occupants"][0] |= {"seat": seat, "footwell": True, "blanket": True}
    else:
        kinds = {"bag": ["swinging_bag"], "bottle": ["water_bottle"], "nothing": []}[cabin]
        things = [{"kind": kind, "seat": str(rng.choice(list(SEATS_M)))} for kind in kinds]
        keys = cases.empty_cabin(seed, position) | {"distractors": things}
    evidence, _ = cases.record(keys | {"duration_s": MAX_SCAN_S - STEP_S}, seed)
    return _evidence(evidence.scenario, _with_flaws(evidence.radar, rng))


def parked_car(seed: int) -> Evidence:
    """Record one cabin with one radar, both drawn from the seed."""
    rng = np.random.default_rng([seed, 6])
    if seed in _CLOSE_UP_SEEDS:
        return _close_up(seed, rng)
    if seed in _HARD_SEEDS:
        return _hard_case(seed, rng)
    cabin, kind = _drawn(_CABINS, rng), _drawn(_RADARS, rng)
    if kind == "other" and cabin.startswith("infant") and rng.random() < 0.4:
        cabin = "somebody"  # such radars mostly watch a grown-up
    position = str(rng.choice(["mirror", "overhead"]))
    spec = None
    if kind == "uwb":
        spec = replace(UWB, noise=float(rng.choice([1.0, 1.0, 0.3, 0.1, 0.05])))
    elif kind == "other":
        spec = _other_radar(rng)
    chest = cases.even_breaths(seed, _DUMMY_BPM, _DUMMY_MM) if cabin == "dummy" else None
    evidence, _ = cases.record(_keys(cabin, seed, position, rng), seed, spec, phantom=chest)
    return _evidence(evidence.scenario, _with_flaws(evidence.radar, rng))


def some_scans(evidence: Evidence, seed: int) -> Iterator[MotionScan[Mover]]:
    """Scan a few of a case's windows. They overlap, so more cases teach more than more windows."""
    radar, scenario = evidence.radar, evidence.scenario
    ends_s = np.arange(FIRST_SCAN_S, scenario.duration_s + 1, STEP_S)
    count = _SCANS_PER_CASE[bool(scenario.everyone)]
    if scenario.duration_s > MAX_SCAN_S:
        count = _SCANS_PER_MINUTE
    chosen_s = np.random.default_rng([seed, 7]).choice(ends_s, count, replace=False)
    beams = beams_of(radar.antennas, radar.iq.shape[2])
    for window in windows(radar, MAX_SCAN_S, None):
        if window.end_s in chosen_s:
            yield scan_window(window, beams)
