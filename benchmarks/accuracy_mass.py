"""The passenger's mass under the error cases of Dias Da Cruz et al. (2019), section V-C."""

from dataclasses import replace

import numpy as np

from benchmarks.iee_ride import SEAT_N_M, SEAT_N_S_M, ride
from dsp.chains import RECIPES
from dsp.published.motion.seat import OneSpring
from dsp.published.pipeline import chest_motion
from dsp.signals import RadarSignal, Waveform
from rig.plan.cabin import Cabin
from rig.plan.vibration import Vibration
from rig.table.profile import build_profile
from rig.twin.offline import RadarSpec, simulate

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


def on_the_twin():
    road = build_profile(Vibration(road_class="C", speed_kmh=54, axes=["z"]), 40).displacement
    print("The twin's flexible body from overhead, 40 s, 4 bodies each: error in mass, %")
    for mass_kg in (30, 70, 125, 200):
        cabin = Cabin(duration_s=40, occupant={"mass_kg": mass_kg}, mount={"position": "overhead"})
        errors = []
        for seed in range(4):
            recording = simulate(cabin, seed, road, RadarSpec(bins=32, antennas=((0, 0),)))[0]
            radar, imu = (
                recording.first("radar", RadarSignal),
                recording.first("acceleration", Waveform),
            )
            errors.append(100 * ((weigh(radar, imu).seat.mass_kg or np.nan) / mass_kg - 1))
        print(f"{mass_kg:4} kg: {np.min(errors):+.0f} to {np.max(errors):+.0f}")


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
