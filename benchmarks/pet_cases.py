"""Seeded pets on the twin, seen through the emulated mixer of the bench `twin-pets`."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import numpy as np

from dsp.signals import AdcFrames, Recording, Stream
from radar_fw.chirp.cfg import read_cfg
from rig.bench.ti_config import config_path
from rig.measure.evidence import Evidence
from rig.plan.scenario import Scenario
from rig.twin.devices.radars.fmcw import Mixer
from rig.twin.physics.world import Reflector, World

_CHIRP = read_cfg(config_path("awr1642-activity"))
_RECEIVERS = np.array([[[(0.0, 0.0), (1.0, 0.0)]]])
_FRAMES_AT_ONCE = 4
_IDLERS = (None, {"kind": "cat"}, {"kind": "dog"}, {"kind": "adult"})
RATES_BPM = {"cat": ((11, 38), (110, 200)), "dog": ((10, 35), (60, 140))}
"""Breathing, then heart."""


def record(keys: dict[str, Any], seed: int) -> Evidence:
    """Raw frames, chirp by chirp, without the wires."""
    scenario = Scenario.model_validate({"id": f"case-{seed}", **keys})
    world = World(seed, 0.0, reflector=Reflector(range_m=2.6))
    world.set_scene(scenario, seed, 0.0)
    place: Any = SimpleNamespace(
        world=world, name="radar", rng=np.random.default_rng([seed, 4]), fault=lambda _: None
    )
    mixer = Mixer(place, _CHIRP, _RECEIVERS, np.ones(2))
    starts_s = np.arange(round(scenario.duration_s * _CHIRP.frame_rate_hz)) / _CHIRP.frame_rate_hz
    blocks = []
    for block_s in np.array_split(starts_s, len(starts_s) // _FRAMES_AT_ONCE):
        if world.now_s < block_s[-1] + 0.1:
            world.advance(block_s[-1] + 3)
        blocks.append(mixer.counts(block_s, 2**15))
    chirps = np.concatenate(blocks).astype(np.float32).view(np.complex64)[..., 0]
    adc = AdcFrames(
        len(chirps),
        lambda first, stop: chirps[first:stop],
        lambda first, stop: chirps[first:stop].sum(axis=1),
        _CHIRP.frame_rate_hz,
        _CHIRP.sample_rate_hz,
        _CHIRP.slope_hz_s,
        _CHIRP.carrier_hz,
        _CHIRP.loop_period_s,
    )
    return Evidence(scenario, Recording("twin", (Stream("radar", "radar", adc),)))


def doing(seed: int, activity: str, duration_s: float) -> dict[str, Any]:
    """A cat, or in a third of cases a dog, with the radar 0.9-1.2 m from its place."""
    rng = np.random.default_rng(seed)
    pet = "dog" if rng.random() < 1 / 3 else "cat"
    occupant = {"kind": "adult" if activity == "human_walk" else pet, "activity": activity}
    idle = activity == "idle"  # one window is as good as the next
    return {
        "duration_s": 4 if idle else duration_s,
        "occupant": _IDLERS[seed // 7 % len(_IDLERS)] if idle else occupant,
        "mount": {
            "position": "stand",
            "distance_m": rng.uniform(0.9, 1.2),
            "angle_deg": rng.uniform(-10, 10),
        },
    }


def resting(seed: int, kind: str) -> dict[str, Any]:
    """At the four distances of Skurule (2024), chapter 8, anywhere in the kind's range of rates."""
    rng = np.random.default_rng(seed)
    breathing_bpm, heart_bpm = (rng.uniform(*limits) for limits in RATES_BPM[kind])
    return {
        "occupant": {
            "kind": kind,
            "breathing_rate_bpm": breathing_bpm,
            "heart_rate_bpm": heart_bpm,
        },
        "mount": {"position": "stand", "distance_m": (0.2, 0.3, 0.4, 0.65)[seed % 4]},
    }
