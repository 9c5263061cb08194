"""The sealed radar's receiver: an ultra-wideband pulse and a row of antennas."""

from __future__ import annotations

import numpy as np

from dsp.signals import ComplexArray
from rig.twin.physics.echoes import Echoes

CARRIER_HZ = 7.9e9
FRAME_RATE_HZ = 50.0

_ANTENNAS = np.column_stack([np.arange(16.0), np.zeros(16)])  # in half wavelengths
_BIN_M = 0.06
_RANGES_M = np.arange(0.12, 2.3, _BIN_M, dtype=np.float32)
_PULSE_WIDTH_M = 0.06  # standard deviation of the envelope
_BEAM_SINES = np.linspace(-0.7, 0.7, 15)
_BEAMS = np.exp(-1j * np.pi * np.outer(_BEAM_SINES, _ANTENNAS[:, 0])) / len(_ANTENNAS)


def receive(echoes: Echoes, rng: np.random.Generator) -> ComplexArray:
    """Return (frames, beams, range bins), with the scene's receiver noise."""
    offsets = (echoes.range_m.astype(np.float32)[:, :, None] - _RANGES_M) / _PULSE_WIDTH_M
    envelopes = np.exp(-0.5 * np.minimum(offsets**2, 60))
    returns = np.ascontiguousarray(echoes.returns(CARRIER_HZ, _ANTENNAS), np.complex64)
    parts = envelopes.transpose(0, 2, 1) @ returns.view(np.float32)  # real and imaginary in turn
    noise_rms = (echoes.noise_rms / np.sqrt(2)).astype(np.float32)[:, None, None]
    parts += noise_rms * rng.standard_normal(parts.shape, np.float32)
    return np.asarray(_BEAMS.astype(np.complex64) @ parts.view(np.complex64).transpose(0, 2, 1))
