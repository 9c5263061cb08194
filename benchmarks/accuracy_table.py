"""Roads and doses against the standards' known answers, and replication on the twin's table."""

import os
import sys
from pathlib import Path

import numpy as np

from benchmarks import table_standards as standards
from benchmarks.table_rides import table_bench, table_twin
from dsp.vibration.fidelity import pair, spectra
from dsp.vibration.motion import derivative

_DRIVES = (("car-highway.csv", None, 60), ("bus-city.csv", 500, 226), ("bus-clipped.csv", 500, 88))
_SYNTHETIC = {
    "motorway": "motorway",
    "city": "city",
    "sweep, 1 to 38 Hz": {"sweep": {"from_hz": 1, "to_hz": 38, "amplitude_m_s2": 1}},
    "sine, 1 Hz, 51 mm": {"sine": {"frequency_hz": 1, "amplitude_m_s2": 2}},
}


def known_answers():
    roads_db = [
        standards.road_against_its_class_db(road_class, speed_kmh, seed)
        for road_class in standards.CLASS_MEANS
        for speed_kmh in (30, 80, 130)
        for seed in range(5)
    ]
    road_db = np.abs(roads_db).max()
    print(f"{len(roads_db)} roads: worst octave {road_db:.2f} dB from its class's middle (limit 3)")
    wk, wd = np.abs([standards.weighting_errors_pct(hz) for hz in standards.WEIGHTINGS]).max(axis=0)
    print(f"Weightings at 200 Hz, 0.5 to 63 Hz: Wk within {wk:.2f} %, Wd {wd:.2f} % (limit 2)")
    met = road_db < 3 and max(wk, wd) < 2
    for rate_hz in (200, 5000):
        errors = np.abs([standards.burst_errors_pct(each, rate_hz) for each in standards.BURSTS])
        rms, vdv = errors[:, ::2].max(), errors[:, 1::2].max()
        print(f"Bursts at {rate_hz} Hz: rms within {rms:.1f} % (10), VDV {vdv:.1f} % (12)")
        met = met and rms < 10 and vdv < 12
    return met


def replication():
    profiles = {name: (vibration, 60) for name, vibration in _SYNTHETIC.items()}
    if folder := os.environ.get("RIG_TEST_DATA"):
        for name, rate_hz, duration_s in _DRIVES:
            drive = {"file": Path(folder) / "road" / name, "rate_hz": rate_hz}
            profiles[name] = ({"recording": drive}, duration_s)
    else:
        print("RIG_TEST_DATA is not set, so the recorded drives are left out.")
    print("On the twin. The tuned figures are from a new ride after the tuning runs.")
    print(f"{'profile':20}{'untuned, %':>12}{'runs':>6}{'tuned, %':>10}{'PSD, dB':>9}")
    met = True
    with table_twin(table_bench()) as bare, table_twin(table_bench()) as tuned:
        for name, (vibration, duration_s) in profiles.items():
            stimulus = tuned.stimulus(vibration, duration_s)
            runs = len(tuned.table.tune(stimulus))
            before, after = (
                pair(
                    derivative(stimulus.target, 2), each.ride(stimulus), stimulus.vibration.band_hz
                )
                for each in (bare, tuned)
            )
            psd_db = spectra(after).worst_db
            print(f"{name:20}{before.error_pct:12.1f}{runs:6}{after.error_pct:10.1f}{psd_db:9.2f}")
            met = met and after.error_pct <= 10 and psd_db <= 3
    return met


if __name__ == "__main__":
    sys.exit(not all([known_answers(), replication()]))
