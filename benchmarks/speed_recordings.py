"""What `rig inspect` costs on a long ECG, and on files that it must refuse.

Each case runs in a process of its own. The ECG is MIT-BIH record 100, repeated.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import edfio
import numpy as np

from dsp.signals import FloatArray
from rig.capture.files import open_recording

RATE_HZ = 120
MAX_RATIO = 14.0
MAX_REFUSAL_S, MAX_REFUSAL_MB = 3.0, 50.0
# Costs are counted from after the imports, so that start-up does not flatter the ratio.
_MEASURE = """
import json, pathlib, sys, time
from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions
from rig.capture.files.summary import summarise

def peak_mb():
    return int(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024

began_s, began_mb = time.process_time(), peak_mb()
try:
    beats = len(summarise(pathlib.Path(sys.argv[1]), ReadOptions())["streams"][0]["beats_s"])
except InputError:
    beats = None
print(json.dumps([time.process_time() - began_s, peak_mb() - began_mb, beats]))
"""


def write_csv(path: Path, ecg: FloatArray) -> None:
    with path.open("w") as file:
        file.write("time_s,ecg\n")
        file.writelines(f"{i / RATE_HZ:.4f},{value}\n" for i, value in enumerate(ecg.tolist()))


def write_polar(path: Path, ecg: FloatArray) -> None:
    elapsed_ns = np.arange(len(ecg)) * 10**9 // RATE_HZ
    stamps = np.datetime64("2024-03-05T22:00:00.000") + elapsed_ns // 10**6
    rows = zip(stamps, elapsed_ns.tolist(), np.rint(1000 * ecg).tolist(), strict=True)
    with path.open("w") as file:
        file.write("Phone timestamp;sensor timestamp [ns];ecg [uV]\n")
        file.writelines(f"{stamp};{599616 * 10**12 + ns};{uv:.0f}\n" for stamp, ns, uv in rows)


def write_edf(path: Path, ecg: FloatArray) -> None:
    edfio.Edf([edfio.EdfSignal(ecg, RATE_HZ, label="ECG")]).write(path)


def hostile_files(folder: Path) -> dict[str, bytes]:
    write_edf(edf := folder / "sound.edf", np.sin(np.arange(RATE_HZ)))
    npy_header = b"{'descr': '<c8', 'fortran_order': False, 'shape': (1000000, 1000000)}\n"
    return {
        "empty": b"",
        "20 MB of prose": b"Minutes of meeting 12, held in room 3.\n" * 500_000,
        "20 MB on one line": b"1," * 10**7,
        "20 MB of noise": np.random.default_rng(0).bytes(20 * 10**6),
        "npy that claims 8 TB": b"\x93NUMPY\1\0"
        + len(npy_header).to_bytes(2, "little")
        + npy_header,
        "edf that claims 10^8 records": edf.read_bytes()[:236] + b"9" * 8 + edf.read_bytes()[244:],
    }


def measure(path: Path) -> tuple[float, float, int | None]:
    output = subprocess.check_output([sys.executable, "-c", _MEASURE, path])
    cpu_s, peak_mb, beats = json.loads(output)
    return cpu_s, peak_mb, beats


def main() -> None:
    record = Path(os.environ["RIG_TEST_DATA"]) / "ecg-mitdb/100.hea"
    ecg = open_recording(record).streams[0].data.values[:: 360 // RATE_HZ]
    writers: dict[str, Callable[[Path, FloatArray], None]] = {
        "csv": write_csv,
        "polar": write_polar,
        "edf": write_edf,
    }
    missed = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "file"
        for name, write in writers.items():
            costs = []
            for minutes in (48, 480):
                write(path, np.resize(ecg, minutes * 60 * RATE_HZ))
                costs.append(measure(path))
                print(
                    "{:6}{:4} min: {:6.2f} CPU-s {:5.0f} MB {} beats".format(
                        name, minutes, *costs[-1]
                    )
                )
            print(f"{name:6}ratio {(ratio := costs[1][0] / costs[0][0]):.1f}")
            missed += [name] if ratio > MAX_RATIO or not costs[1][2] else []
        for name, data in hostile_files(Path(folder)).items():
            path.write_bytes(data)
            cpu_s, peak_mb, beats = measure(path)
            outcome = "refused" if beats is None else "READ"
            print(f"{name:30}{outcome} {cpu_s:5.2f} CPU-s {peak_mb:4.0f} MB")
            missed += (
                [name]
                if beats is not None or cpu_s > MAX_REFUSAL_S or peak_mb > MAX_REFUSAL_MB
                else []
            )
    if missed:
        sys.exit(f"missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
