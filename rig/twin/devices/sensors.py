"""What the sensors of the emulated IMUs and references read, faults included."""

import numpy as np

from dsp.signals import FloatArray
from instruments.transports.streams import mounting
from rig.twin.emulator import Context
from rig.twin.physics.world import GRAVITY_M_S2

_MAINS_HZ = 50.0
_BIAS_M_S2 = np.array([0.012, -0.021, 0.016])


def acceleration_m_s2(context: Context, times_s: FloatArray, noise_m_s2: float) -> FloatArray:
    """In the sensor's own axes, as its bench entry says it is mounted."""
    entry = context.entry
    true = context.world.acceleration(times_s - entry.filter_delay_ms / 1000)
    if context.fault("detached"):  # it lies on the floor, the same way up
        true = np.broadcast_to(GRAVITY_M_S2, true.shape)
    if context.fault("swapped_axes"):
        true = true[:, ::-1]
    noise = context.rng.normal(0, noise_m_s2, true.shape)
    read = true @ mounting(entry.axes).T + _BIAS_M_S2 + noise
    return np.asarray(read / GRAVITY_M_S2[2] if context.fault("reads_in_g") else read)


def ecg_mv(context: Context, times_s: FloatArray) -> FloatArray:
    """With a loose lead the input floats: mains hum on swings from rail to rail."""
    if not context.fault("loose_lead"):
        return context.world.ecg_mv(times_s, context.entry.seat)
    swing = 1.4 * np.sin(2.3 * times_s) + 0.9 * np.sin(6.1 * times_s + 3 * np.sin(0.7 * times_s))
    hum = 0.5 * np.sin(2 * np.pi * _MAINS_HZ * times_s)
    return np.asarray(swing + hum + context.rng.normal(0, 0.15, len(times_s)))
