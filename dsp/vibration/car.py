"""The three-spring car (wheel, body, seat) of Dias Da Cruz et al. 2019, on three axes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from dsp.signals import FloatArray
from dsp.vibration.motion import RATE_HZ, Band, Spectrum, band_gain
from dsp.vibration.road import Defect, defect_spectrum, random_spectrum, roughness_density

SETTLING_S = 20.0  # room for the body to ring out before the FFT wraps round
SHARED_BELOW_CYCLES_M = 0.1  # longer waves lift the left and right wheels together


@dataclass(frozen=True)
class Car:
    """Masses, springs and dampers default to the paper's; the geometry is a mid-size car's."""

    wheel_mass_kg: float = 60
    tyre_stiffness_n_m: float = 134_000
    tyre_damping_n_s_m: float = 700
    body_mass_kg: float = 1200
    suspension_stiffness_n_m: float = 28_000
    suspension_damping_n_s_m: float = 2500
    seat_mass_kg: float = 75
    seat_stiffness_n_m: float = 4000
    seat_damping_n_s_m: float = 200
    wheelbase_m: float = 2.7
    track_m: float = 1.55
    seat_height_m: float = 0.5  # above the axes of pitch and roll


def body_response(car: Car, frequency_hz: FloatArray) -> Spectrum:
    """Height of the body over height of the road. The table stands in for the body."""
    s = 2j * np.pi * frequency_hz
    tyre = car.tyre_stiffness_n_m + s * car.tyre_damping_n_s_m
    suspension = car.suspension_stiffness_n_m + s * car.suspension_damping_n_s_m
    seat = car.seat_stiffness_n_m + s * car.seat_damping_n_s_m
    seat_load = seat * car.seat_mass_kg * s**2 / (seat + car.seat_mass_kg * s**2)
    body = car.body_mass_kg * s**2 + suspension + seat_load
    wheel = car.wheel_mass_kg * s**2 + suspension + tyre
    return np.asarray(suspension * tyre / (body * wheel - suspension**2), dtype=np.complex128)


def drive_over(
    car: Car,
    road_class: str | None,
    defects: Sequence[Defect],
    speed_m_s: float,
    samples: int,
    band_hz: Band,
    rng: np.random.Generator,
) -> FloatArray:
    """Simulate the motion of the seat's base as a car drives over a road.

    z is the three-spring car. x is the pitch between it and a copy one wheelbase behind, and y
    the roll between it and a copy on the other wheel track, both at the height of the seat.

    Args:
        car: The car's constants.
        road_class: ISO 8608 class, "A" to "H", or None for a smooth road.
        defects: Humps and dips.
        speed_m_s: The car's speed.
        samples: Length of the result, at 200 Hz.
        band_hz: The band to keep.
        rng: Source of the road's random phases.

    Returns:
        Displacement in m, (samples, 3).
    """
    size = fft.next_fast_len(samples + round(SETTLING_S * RATE_HZ), real=True)
    frequency_hz = fft.rfftfreq(size, 1 / RATE_HZ)
    road = np.zeros(len(frequency_hz), dtype=np.complex128)
    left_less_right = np.zeros_like(road)
    if road_class is not None:
        density = roughness_density(frequency_hz, road_class, speed_m_s)
        shared = 1 / (1 + (frequency_hz / speed_m_s / SHARED_BELOW_CYCLES_M) ** 2)
        road += random_spectrum(density, size, RATE_HZ, rng)
        left_less_right += random_spectrum(2 * (1 - shared) * density, size, RATE_HZ, rng)
    for defect in defects:
        road += defect_spectrum(frequency_hz, defect, speed_m_s, RATE_HZ)

    rear_less_front = road * (np.exp(-2j * np.pi * frequency_hz * car.wheelbase_m / speed_m_s) - 1)
    inputs = np.column_stack(
        [
            rear_less_front * car.seat_height_m / car.wheelbase_m,
            -left_less_right * car.seat_height_m / car.track_m,
            road,
        ]
    )
    response = body_response(car, frequency_hz) * band_gain(frequency_hz, band_hz)
    motion: FloatArray = fft.irfft(inputs * response[:, None], size, axis=0)[:samples]
    return motion
