"""The passenger's mass under the error cases of Dias Da Cruz et al. (2019), section V-C."""

from dataclasses import replace
from functools import cache, partial
from itertools import product

import numpy as np

from benchmarks.iee_ride import SEAT_N_M, SEAT_N_S_M, ride
from dsp.chains import RECIPES
from dsp.published.motion.seat import OneSpring
from dsp.published.pipeline import chest_motion
from dsp.signals import RadarSignal, Span, Waveform
from rig.plan.cabin import Cabin
from rig.plan.vibration import Vibration
from rig.table.profile import build_profile
from rig.twin.offline import RadarSpec, simulate

_DURATION_S, _FIRST_SEED = 40, 7000  # the method was developed on seeds below 100
MASSES_KG = (8, 30, 50, 70, 100, 125, 150, 200)
# The error of the assumed seat constants, tried both ways, and that of the accelerometer.
CASES = {
    "none": (0.0, {}),
    "1: constants 5 %": (0.05, {}),
    "2: constants 10 %": (0.10, {}),
    "1, 3, 5: and gain 5 %, steps of 0.01": (0.05, {"gain": 1.05, "resolution_m_s2": 0.01}),
    "1, 3, 6: and gain 5 %, steps of 0.02": (0.05, {"gain": 1.05, "resolution_m_s2": 0.02}),
    "1, 4, 5: and noise 5 %, steps of 0.01": (0.05, {"scatter": 0.05, "resolution_m_s2": 0.01}),
    "1, 4, 6: and noise 5 %, steps of 0.02": (0.05, {"scatter": 0.05, "resolution_m_s2": 0.02}),
}


def weigh(radar, imu, constants=1.0):
    seat = OneSpring(SEAT_N_M * constants, SEAT_N_S_M * constants)
    return chest_motion(replace(RECIPES["iee"], motion=(seat,)), radar, imu)[0]


@cache
def _road():
    vibration = Vibration(road_class="C", speed_kmh=54, axes=["z"])
    return build_profile(vibration, _DURATION_S).displacement


def on_the_seat(mass_kg, seed, position="overhead", seat="rear_left", **body):
    """The radar, the IMU and the truth of a ride on the twin, as in the plan `iee`."""
    kind = "infant" if mass_kg < 15 else "child" if mass_kg < 40 else "adult"
    occupant = {"kind": kind, "mass_kg": mass_kg, "seat": seat, "rigid": True}
    occupant["breathing_rate_bpm"] = 45 if kind == "infant" else 48
    cabin = Cabin(duration_s=_DURATION_S, occupant=occupant | body, mount={"position": position})
    recording, truth = simulate(cabin, seed, _road(), RadarSpec(bins=32, antennas=((0, 0),)))
    radar, imu = recording.first("radar", RadarSignal), recording.first("acceleration", Waveform)
    return radar, imu, truth.first


def _errors_pct(masses_kg, bodies, duration_s=_DURATION_S, **scene):
    errors = []
    for mass_kg, seed in product(masses_kg, range(_FIRST_SEED, _FIRST_SEED + bodies)):
        radar, imu, _ = on_the_seat(mass_kg, seed + mass_kg * bodies, **scene)
        found_kg = weigh(radar.crop(Span(0, duration_s)), imu).seat.mass_kg
        errors.append(100 * ((found_kg or np.nan) / mass_kg - 1))
    return np.array(errors)


def on_the_twin():
    print("The twin at 100 frames/s; rigid, in the rear, from overhead and for 40 s unless stated")
    grown_kg = (30, 70, 125, 200)
    rows = {
        "30-200 kg": partial(_errors_pct, grown_kg, 4),
        "30-200 kg, 10 s": partial(_errors_pct, grown_kg, 4, 10),
        "8 kg": partial(_errors_pct, [8], 12),
        "8 kg, 10 s": partial(_errors_pct, [8], 12, 10),
        "8 kg, in front, from the mirror": partial(
            _errors_pct, [8], 12, position="mirror", seat="passenger"
        ),
        "8 kg, in front": partial(_errors_pct, [8], 12, seat="passenger"),
        "30-200 kg, flexible, in front": partial(
            _errors_pct, grown_kg, 3, seat="passenger", rigid=False
        ),
        "30-200 kg, flexible": partial(_errors_pct, grown_kg, 3, rigid=False),
    }
    for name, measure in rows.items():
        errors = measure()
        print(
            f"{name:32} {np.sum(np.abs(errors) <= 10)} of {len(errors)} within 10 %, "
            f"{np.isnan(errors).sum()} without a mass; "
            f"{np.nanmin(errors):+.0f} to {np.nanmax(errors):+.0f} %"
        )


def main():
    rides = {mass_kg: ride(mass_kg, seed=mass_kg) for mass_kg in MASSES_KG}
    print("The paper's simulation, 10 s: largest error in mass, %")
    print(f"{'case':40}" + "".join(f"{mass_kg:4} kg" for mass_kg in MASSES_KG))
    for name, (tolerance, faults) in CASES.items():
        errors = []
        for mass_kg, each in rides.items():
            found = [
                weigh(each.radar, each.imu(**faults), constants).seat.mass_kg or np.nan
                for constants in {1 - tolerance, 1 + tolerance}
            ]
            errors.append(100 * np.abs(np.array(found) / mass_kg - 1).max())
        print(f"{name:40}" + "".join(f"{error:7.1f}" for error in errors))
    for roughness in (0.1, 0.01, 0.001, 0.0):
        each = ride(70, roughness=roughness)
        fit = weigh(each.radar, each.imu(resolution_m_s2=0.01)).seat
        told = f"{fit.mass_kg:.1f} kg" if fit.mass_kg else fit.why_missing
        print(f"70 kg on a road {roughness:g} times as rough: {told}")
    on_the_twin()


if __name__ == "__main__":
    main()
