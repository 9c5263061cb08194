"""The simulated ride of Dias Da Cruz et al. (2019): a rigid passenger on one spring, in a car.

It is integrated in time from the three-spring equations, and shares no code with the estimator.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from dsp.signals import SPEED_OF_LIGHT_M_S, RadarSignal, Waveform

RATE_HZ = 1000.0
CARRIER_HZ = 79e9
SEAT_N_M, SEAT_N_S_M = 50_000.0, 265.0
_SPEED_M_S = 15.0
_CLASS_C_M3 = 256e-6
_RUN_UP_S = 3.0


@dataclass(frozen=True)
class Ride:
    radar: RadarSignal
    vertical_m_s2: np.ndarray
    breathing_m: np.ndarray

    def imu(self, gain=1.0, scatter=0.0, resolution_m_s2=0.0):
        noise = np.random.default_rng(0).standard_normal(len(self.vertical_m_s2))
        read = gain * self.vertical_m_s2 * (1 + scatter * noise)
        if resolution_m_s2:
            read = np.round(read / resolution_m_s2) * resolution_m_s2
        return Waveform(np.outer(read + 9.81, [0, 0, 1]), RATE_HZ)


def ride(mass_kg, seed=0, roughness=1.0, duration_s=10.0):
    """Class C at 15 m/s, seen at 30° from the horizontal. The paper's runs last 10 s."""
    rng = np.random.default_rng(seed)
    times_s = np.arange(round((duration_s + _RUN_UP_S) * RATE_HZ)) / RATE_HZ
    # White slope gives the standard's spectrum, which falls as the square of frequency.
    slope_density = (2 * np.pi * 0.1) ** 2 * _CLASS_C_M3 * _SPEED_M_S
    climb_m_s = roughness * np.sqrt(slope_density * RATE_HZ / 2) * rng.standard_normal(len(times_s))

    masses = np.array([60.0, 1200.0, mass_kg])[:, None]  # wheel, body, passenger
    link = np.eye(3) - np.eye(3, k=-1)
    springs = link.T @ np.diag([134_000, 28_000, SEAT_N_M]) / masses
    dampers = link.T @ np.diag([700, 2500, SEAT_N_S_M]) / masses
    # The state is each spring's extension, then each mass's velocity.
    a = np.block([[np.zeros((3, 3)), link], [-springs, -dampers @ link]])
    b = np.r_[-1.0, 0, 0, dampers[:, 0]][:, None]
    c = np.array([np.eye(6)[2], a[4]])
    seen = signal.lsim((a, b, c, np.zeros((2, 1))), climb_m_s, times_s)[1]
    bounce_m, vertical_m_s2 = seen[round(_RUN_UP_S * RATE_HZ) :].T

    depth_m, rate_hz = (0.002, 0.75) if mass_kg < 15 else (0.0045, 0.8)
    breathing_m = depth_m * np.cos(2 * np.pi * rate_hz * times_s[: len(bounce_m)])
    phase = 4 * np.pi * CARRIER_HZ / SPEED_OF_LIGHT_M_S * (breathing_m + 0.5 * bounce_m)
    iq = np.exp(1j * phase) + 0.05 * (rng.standard_normal((len(phase), 2)) @ [1, 1j])
    radar = RadarSignal(iq.astype(np.complex64)[:, None, None], RATE_HZ, carrier_hz=CARRIER_HZ)
    return Ride(radar, vertical_m_s2, breathing_m)
