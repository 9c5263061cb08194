"""Seeded cabins on the twin, for fitting, scoring and testing what looks at the whole cabin."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.stats import binomtest

from dsp.signals import Waveform
from rig.measure.evidence import Evidence
from rig.plan.layout import SEATS_M
from rig.plan.scenario import Scenario
from rig.twin.offline import CHANNEL_MISMATCH, MIMO, RadarSpec, simulate
from rig.twin.physics.echoes import Echoes
from rig.twin.physics.truth import Truth
from rig.twin.physics.view import NOISE_RMS, Reflector

SCORING_SEED = 1_000_000
"""Fitting and tuning use only seeds below this, and scores only seeds from it on."""

_AOP = [(x + dx, z + dz) for x, z in ((0, 0), (2, 2), (0, 2)) for dx in (0, 1) for dz in (0, 1)]
RADAR_AT = {"overhead": replace(MIMO, antennas=tuple(_AOP)), "mirror": MIMO}
"""An AWR6843AOP in the roof, and an IWR6843ISK at the mirror."""
ROW_OF_EIGHT = np.array(MIMO.antennas[:8], dtype=np.float64)
_REAR = ("rear_left", "rear_middle", "rear_right")
_DUMMY_HZ = 200
DISTRACTORS = ("swinging_bag", "water_bottle", "rocking_car")
REALISTIC = ("resting", "restless")
ANY_BODY = (*REALISTIC, *REALISTIC, "ideal")
"""The bodies that models are fitted on: four in five are realistic."""


def with_bodies(keys: dict[str, Any], seed: int, bodies: Sequence[str]) -> dict[str, Any]:
    """Give each occupant of a cabin a `realism` drawn from `bodies`."""
    rng = np.random.default_rng([seed, 4])
    occupants = [who | {"realism": str(rng.choice(bodies))} for who in keys["occupants"]]
    return keys | {"occupants": occupants}


def record(
    keys: dict[str, Any],
    seed: int,
    radar: RadarSpec | None = None,
    references: bool = False,
    phantom: Waveform | None = None,
) -> tuple[Evidence, Truth]:
    scenario = Scenario.model_validate({"id": f"case-{seed}", **keys})
    radar = radar or RADAR_AT[scenario.mount.position]
    rng = np.random.default_rng([seed, 2])
    marker = Reflector(range_m=rng.uniform(1.2, 2.2)) if rng.random() < 0.5 else None
    recording, truth = simulate(scenario, seed, None, radar, references, marker, phantom)
    return Evidence(scenario, recording), truth


def adult(rng: np.random.Generator, seat: str) -> dict[str, Any]:
    return {
        "seat": seat,
        "heart_rate_bpm": rng.uniform(55, 95),
        "breathing_rate_bpm": rng.uniform(9, 21),
        "breathing_style": str(rng.choice(["chest", "mixed", "mixed", "belly"])),
        "clothing": str(rng.choice(["shirt", "sweater", "jacket"])),
        "orientation_deg": rng.uniform(-15, 15),
    }


def infant(rng: np.random.Generator, seat: str) -> dict[str, Any]:
    return {
        "kind": "infant",
        "seat": seat,
        "breathing_rate_bpm": rng.uniform(18, 60),
        "heart_rate_bpm": rng.uniform(100, 160),
        "breathing_style": str(rng.choice(["mixed", "belly"])),
        "blanket": bool(rng.random() < 0.5),
    }


def seating(seed: int, position: str) -> dict[str, Any]:
    """From nobody to a full car, with babies in any seat but the driver's."""
    rng = np.random.default_rng(seed)
    fullness = rng.uniform(0.15, 0.85)
    occupants = [
        (infant if seat != "driver" and rng.random() < 0.4 else adult)(rng, seat)
        for seat in SEATS_M
        if rng.random() < fullness
    ]
    events = [
        {"action": str(action), "at_s": rng.uniform(0, 10), "duration_s": 8, "seat": who["seat"]}
        for who in occupants
        if "kind" not in who and (action := rng.choice(["talk", "move", *[""] * 6]))
    ]
    return {
        "duration_s": 20,
        "occupants": occupants,
        "events": events,
        "mount": {"position": position},
        "multipath": "strong" if rng.random() < 0.3 else "normal",
        "interference": bool(rng.random() < 0.15),
    }


def left_behind(seed: int, position: str, distracted: bool = False) -> dict[str, Any]:
    """An infant alone: half under a blanket, a third in a footwell."""
    rng = np.random.default_rng(seed)
    child = infant(rng, str(rng.choice(["passenger", *_REAR])))
    child["footwell"] = bool(rng.random() < 1 / 3)
    keys = empty_cabin(seed, position)
    return keys | {"occupants": [child], "distractors": keys["distractors"] if distracted else []}


def empty_cabin(seed: int, position: str) -> dict[str, Any]:
    """With one distractor, or in a quarter of cases with all three."""
    rng = np.random.default_rng([seed, 1])
    kinds = DISTRACTORS if seed % 4 == 3 else [DISTRACTORS[seed % 4]]
    return {
        "duration_s": 60,
        "occupants": [],
        "mount": {"position": position},
        "distractors": [{"kind": k, "seat": str(rng.choice(["passenger", *_REAR]))} for k in kinds],
        "multipath": "strong" if rng.random() < 0.3 else "normal",
        "interference": bool(rng.random() < 0.15),
    }


def somebody(seed: int, position: str) -> dict[str, Any]:
    """A grown-up, an older child or a pet, who may talk or move."""
    rng = np.random.default_rng(seed)
    seat = str(rng.choice(list(SEATS_M)))
    kind = str(rng.choice(["adult", "adult", "child", "dog", "cat"]))
    actions = rng.choice(["talk", "move", "steer"], rng.integers(3))
    return empty_cabin(seed, position) | {
        "occupants": [adult(rng, seat) if kind == "adult" else {"kind": kind, "seat": seat}],
        "distractors": [],
        "events": [{"action": str(a), "at_s": rng.uniform(0, 8), "duration_s": 4} for a in actions],
    }


def even_breaths(
    seed: int, rates_bpm: tuple[float, float], travel_mm: tuple[float, float]
) -> Waveform:
    """A pure sine for a dummy's chest, with a rate and a peak-to-peak travel from these ranges."""
    rng = np.random.default_rng([seed, 5])
    rate_hz, travel_m = rng.uniform(*rates_bpm) / 60, 1e-3 * np.exp(rng.uniform(*np.log(travel_mm)))
    phase = 2 * np.pi * (rate_hz * np.arange(62 * _DUMMY_HZ) / _DUMMY_HZ + rng.random())
    return Waveform(travel_m / 2 * np.sin(phase), _DUMMY_HZ)


def pair(seed: int, rear: bool) -> dict[str, Any]:
    """Two adults in front; or one in front and one behind, among strong ghosts."""
    rng = np.random.default_rng(seed)
    seats = ["driver", "passenger"]
    if rear:
        seats = [str(rng.choice(seats)), str(rng.choice(_REAR))]
    return {
        "occupants": [adult(rng, seat) for seat in seats],
        "mount": {"position": "mirror"},
        "multipath": "strong" if rear else "normal",
        "limits": {f"{seat}.breathing_rate.rmse_bpm": {"max": 1} for seat in seats},
    }


def share(hits: int, count: int) -> str:
    """With its exact (Clopper-Pearson) 95 % interval."""
    low, high = binomtest(int(hits), count).proportion_ci()
    return f"{hits}/{count} = {100 * hits / count:.1f} % ({100 * low:.1f}-{100 * high:.1f})"


def fixed_reflectors(azimuths_deg: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(snapshots, channels) of one range bin: coherent echoes, on channels 3 % out of true."""
    count = len(azimuths_deg)
    amplitude = rng.uniform(0.7, 1, count) * np.exp(2j * np.pi * rng.random(count))
    echoes = Echoes(
        np.full((64, count), 0.8),
        amplitude,
        np.radians(azimuths_deg),
        np.zeros(count),
        np.zeros(64),
    )
    mismatch = 1 + CHANNEL_MISMATCH * (rng.standard_normal((8, 2)) @ [1, 1j])
    noise = NOISE_RMS * (rng.standard_normal((64, 8, 2)) @ [1, 1j]) / np.sqrt(2)
    return echoes.returns(MIMO.carrier_hz, ROW_OF_EIGHT).sum(axis=1) * mismatch + noise
