"""VMD against vmdpy on 20 minutes of chest motion: CPU time, peak memory and agreement."""

import sys
import time
import tracemalloc

import numpy as np
from vmdpy import VMD

from dsp.published.motion.vmd import vmd

RATE_HZ, DURATION_S, MODES, ALPHA = 20, 1200, 10, 2000.0
MIN_SPEED_UP, MAX_MEMORY_MB = 10, 300


def chest_motion():
    times_s = np.arange(RATE_HZ * DURATION_S) / RATE_HZ
    breath = 2 * np.pi * (0.25 * times_s + 0.5 * np.sin(0.05 * times_s))
    beat = 2 * np.pi * (1.17 * times_s + 0.8 * np.sin(0.09 * times_s))
    motion = sum(np.sin(k * breath) / k**2 + 0.2 * np.sin(k * beat) / k for k in range(1, 5))
    return motion + 0.02 * np.random.default_rng(0).standard_normal(len(times_s))


def measured(work):
    tracemalloc.start()
    started_s = time.process_time()
    modes = work()
    cpu_s, peak_mb = time.process_time() - started_s, tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return modes, cpu_s, peak_mb


def main():
    motion = chest_motion()
    # With no tolerance both run vmdpy's full 499 iterations, so they do the same work.
    ours, our_s, our_mb = measured(
        lambda: vmd(motion, MODES, ALPHA, tolerance=0, iterations=499)[0]
    )
    theirs, their_s, their_mb = measured(lambda: VMD(motion, ALPHA, 0, MODES, 0, 1, 0)[0])
    difference_pct = 100 * np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)
    print(f"vmdpy {their_s:7.3f} s {their_mb:7.0f} MB")
    print(f"ours  {our_s:7.3f} s {our_mb:7.0f} MB")
    print(f"{their_s / our_s:.0f} times faster; the modes differ by {difference_pct:.2f} % rms")
    if their_s < MIN_SPEED_UP * our_s or our_mb > MAX_MEMORY_MB:
        sys.exit(f"the aim is {MIN_SPEED_UP} times faster, in under {MAX_MEMORY_MB} MB")


if __name__ == "__main__":
    main()
