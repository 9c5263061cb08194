"""How the cost of reading each acquisition and array format grows with ten times the length.

The files are made up, at 100 Hz. Time is the best of three turns, in CPU seconds, and memory is
the peak that Python allocates. Name formats as arguments to measure only those.
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from rig.capture.files import open_recording
from tests.files.lab_files import RATE_HZ, WRITERS

MINUTES = (6, 60)
MAX_RATIO = 12


def cpu_s_and_peak_mb(path):
    times_s = []
    for _ in range(3):
        started_s = time.process_time()
        open_recording(path)
        times_s.append(time.process_time() - started_s)
    tracemalloc.start()
    open_recording(path)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([min(times_s), peak_bytes / 1e6])


def main():
    missed = []
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or WRITERS:
            costs = []
            for minutes in MINUTES:
                path = Path(folder) / f"{name}-{minutes}"
                WRITERS[name](path, np.arange(60 * minutes * RATE_HZ) / RATE_HZ)
                costs.append(cpu_s_and_peak_mb(path))
            ratios = costs[1] / costs[0]
            figures = (*costs[1], *ratios)
            print("{:15}{:6.3f} s {:4.0f} MB; ratios {:4.1f} {:4.1f}".format(name, *figures))
            missed += [name] if ratios.max() > MAX_RATIO else []
    if missed:
        sys.exit(f"missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
