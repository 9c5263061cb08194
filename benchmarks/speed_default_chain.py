"""The default chain's CPU time, and the memory it needs beyond the range profiles."""

import time
import tracemalloc
from dataclasses import replace

import numpy as np

from benchmarks.default_chain_cases import on_the_twin
from dsp.default import estimate_vitals
from rig.twin.offline import RadarSpec

_SLOW = RadarSpec(20, 77e9, 64)


def cpu_s(case) -> float:
    began_s = time.process_time()
    estimate_vitals(case.radar, imu=case.imu)
    return time.process_time() - began_s


def main():
    still = on_the_twin(0, radar=_SLOW)
    cases = {"20 frames/s, still": still, "100 frames/s, city, IMU": on_the_twin(0, "city")}
    for name, case in cases.items():
        print(f"{name}: {min(cpu_s(case) for _ in range(3)):.2f} CPU-s a minute")
    for minutes in (2, 20):
        radar = replace(still.radar, iq=np.tile(still.radar.iq, (minutes, 1, 1)))
        tracemalloc.start()
        estimate_vitals(radar)
        print(f"{minutes} minutes: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB at most")
        tracemalloc.stop()


if __name__ == "__main__":
    main()
