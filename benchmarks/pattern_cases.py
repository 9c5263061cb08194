"""Seeded drivers on the twin, seen by a radar at the chest and one at the abdomen."""

from __future__ import annotations

from typing import Any

import numpy as np

from benchmarks.cabin_cases import adult
from rig.measure.evidence import Evidence
from rig.plan.scenario import Scenario
from rig.table.profile import build_profile
from rig.twin.offline import RadarSpec, simulate
from rig.twin.physics.truth import Truth

PAIR = [
    RadarSpec(20, 60.5e9, 30, 0.03, ((0, 0), (1, 0), (0, 1)), name) for name in ("radar", "second")
]
"""The two BGT60TR13C of the bench `twin-dual`."""
PATTERNS = ("normal", "apnoea", "tachypnoea", "bradypnoea", "biot", "cheyne_stokes")
_RATES_BPM = {"tachypnoea": (22, 36), "bradypnoea": (6, 11)}
_ORDINARY_BPM = (13, 19)


def record(keys: dict[str, Any], seed: int, radar: Any = PAIR) -> tuple[Evidence, Truth]:
    scenario = Scenario.model_validate({"id": f"case-{seed}", **keys})
    profile = scenario.vibration and build_profile(scenario.vibration, scenario.duration_s)
    recording, truth = simulate(scenario, seed, profile and profile.displacement, radar)
    return Evidence(scenario, recording), truth


def realistic(keys: dict[str, Any]) -> dict[str, Any]:
    """Give a scenario's occupant, if it has one, the `resting` body."""
    occupant = keys["occupant"]
    return keys | {"occupant": occupant and occupant | {"realism": "resting"}}


def driver(seed: int, duration_s: float, **occupant: Any) -> dict[str, Any]:
    """Both radars are on the seat belt. Every second drive is on a motorway."""
    rng = np.random.default_rng(seed)
    return {
        "duration_s": duration_s,
        "occupant": adult(rng, "driver") | occupant,
        "chain": {"fuse_with": "second"},
        "mounts": {"radar": {"position": "belt"}, "second": {"position": "belt", "aim": "abdomen"}},
        "vibration": {"preset": "motorway", "seed": seed} if seed % 2 else None,
    }


def with_pattern(seed: int, pattern: str) -> dict[str, Any]:
    rng = np.random.default_rng([seed, 1])
    rate_bpm = rng.uniform(*_RATES_BPM.get(pattern, _ORDINARY_BPM))
    return driver(seed, 150, breathing_pattern=pattern, breathing_rate_bpm=rate_bpm)


def busy(seed: int, **occupant: Any) -> dict[str, Any]:
    """Three minutes with two holds, and with steering, talk and a large movement between."""
    rng = np.random.default_rng([seed, 2])
    lengths_s = [
        ("hold_breath", 10.0),
        ("hold_breath", rng.uniform(10, 25)),
        ("steer", rng.uniform(10, 25)),
        ("talk", rng.uniform(12, 25)),
        ("move", rng.uniform(3, 8)),
    ]
    events, at_s = [], rng.uniform(12, 20)
    for index in rng.permutation(len(lengths_s)):
        action, length_s = lengths_s[index]
        events.append({"action": action, "at_s": at_s, "duration_s": length_s})
        at_s += length_s + rng.uniform(8, 16)
    return driver(seed, 180, **occupant) | {"events": events}


def beating(seed: int, peaks: int) -> dict[str, Any]:
    """A minute at rest, with the radar in the seat's back or on the wheel."""
    occupant = adult(np.random.default_rng(seed), "driver") | {"pulse_peaks": peaks}
    return {"occupant": occupant, "mount": {"position": "wheel" if seed % 2 else "seat_back"}}
