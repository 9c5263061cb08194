"""A realistic body as one echo, for a phantom whose single plate must stand for a whole chest."""

from __future__ import annotations

import numpy as np

from dsp.signals import SPEED_OF_LIGHT_M_S, FloatArray, Span
from rig.life.curves import random_stream
from rig.life.heart import PULSE_SHAPES
from rig.life.physiology import Physiology
from rig.life.realism import REALISM, SKIN_SIGNALS
from rig.plan.cabin import Cabin

_PATCHES = 12
_CARRIER_HZ = 61e9  # of the real recordings that the bodies were fitted to
_STRENGTH_SD = 0.4  # of the logarithm, between patches
_TRAVEL_SD = 0.25  # of the pulse and the lean, between patches, as a share
_SINKING_SHARE = 0.2  # of the patches, which sink at a beat while the others rise
_MARGIN_S = 40.0


def apparent_motion(cabin: Cabin, times_s: FloatArray, seed: int) -> tuple[FloatArray, Physiology]:
    """Sum the echoes of a dozen patches of a realistic chest, and read the sum's phase as travel.

    Where the patches cancel, the phase jumps as it does in a real recording.

    Args:
        cabin: Its first occupant, who is not `ideal`, and that occupant's events.
        times_s: Scenario times, close enough for the phase to be unwrapped.
        seed: Draws the body and its motion, unless the occupant's `subject` fixes both.

    Returns:
        The travel towards the radar in metres, and the body that made it.
    """
    occupant = cabin.everyone[0]
    key = (0, occupant.subject) if occupant.subject else (seed, occupant.seat)
    body, rng, shape = (
        random_stream(key[0], purpose, key[1]) for purpose in ("organs", "life", "shape")
    )
    lived = Span(times_s[0] - _MARGIN_S, times_s[-1] + _MARGIN_S)
    events = [event for event in cabin.events_of(occupant) if event.duration_s]
    life = Physiology(occupant, events, lived, body, rng)
    weights = _weights(life.signals, REALISM[occupant.realism].travel_sd, shape)
    strengths = np.exp(
        _STRENGTH_SD * shape.standard_normal(_PATCHES) + 2j * np.pi * shape.random(_PATCHES)
    )
    radians_per_m = 4 * np.pi * _CARRIER_HZ / SPEED_OF_LIGHT_M_S
    echo = np.exp(1j * radians_per_m * (life.motion(times_s) @ weights)) @ strengths
    travel_m = np.unwrap(np.angle(echo)) / radians_per_m
    return travel_m, life


def _weights(signals: tuple[str, ...], breath_sd: float, rng: np.random.Generator) -> FloatArray:
    """(signals, patches): how much of each signal each patch follows."""

    def near_one() -> FloatArray:
        return 1 + _TRAVEL_SD * rng.standard_normal(_PATCHES)

    weights = {"chest": np.exp(breath_sd * rng.standard_normal(_PATCHES)), "lean_x": near_one()}
    pulse = near_one() * np.where(rng.random(_PATCHES) < _SINKING_SHARE, -1, 1)
    for shape, shares in enumerate(rng.dirichlet(np.full(PULSE_SHAPES, 0.6), _PATCHES).T):
        weights[f"pulse_{shape}"] = pulse * shares
    for signal in SKIN_SIGNALS:
        weights[signal] = rng.standard_normal(_PATCHES) / np.sqrt(len(SKIN_SIGNALS))
    return np.array([weights.get(signal, np.zeros(_PATCHES)) for signal in signals])
