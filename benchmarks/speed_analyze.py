"""What `rig analyze` costs on a 614 MB capture, start-up left out, in plain reads of that file.

The command runs in this process: it tells the format, checks the file, estimates and prints. Each
time is the best of several turns. The aim holds for wall time, so it needs a quiet machine; CPU
time, summed over the threads, is printed beside it.
"""

import contextlib
import io
import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from typer.main import get_command

from benchmarks.speed_frontend import (
    HEART_BPM,
    plain_read,
    to_vitals,
    wall_and_cpu_s,
    write_capture,
)
from rig.cli.main import build_app
from rig.shipped import CONFIGS

MAX_READS = 5
TURNS = 9


def main():
    command = get_command(build_app())

    def analyze(path):
        with contextlib.redirect_stdout(io.StringIO()) as output:
            command.main(["analyze", str(path), "--json"], standalone_mode=False)
        return json.loads(output.getvalue())

    works = {"plain read": plain_read, "signal processing alone": to_vitals, "rig analyze": analyze}
    with tempfile.TemporaryDirectory() as folder:
        write_capture(path := Path(folder) / "adc_data.bin")
        shutil.copy(CONFIGS / "twente-vitals.cfg", folder)
        rates = [window["bpm"] for window in analyze(path)["heart_rate"] if window["bpm"]]
        turns = [[wall_and_cpu_s(work, path) for work in works.values()] for _ in range(TURNS)]
        size_mb = path.stat().st_size / 1e6
    best_s = np.min(turns, axis=0)
    print(f"{size_mb:.0f} MB; heart rate {np.median(rates):.1f} bpm (twin, set to {HEART_BPM})")
    for name, times_s in zip(works, best_s, strict=True):
        figures = (*times_s, *times_s / best_s[0])
        print(
            "{:25}{:.3f} s wall, {:.3f} s CPU: {:.1f} reads ({:.1f} in CPU)".format(name, *figures)
        )
    if best_s[-1, 0] > MAX_READS * best_s[0, 0] or abs(np.median(rates) - HEART_BPM) > 5:
        sys.exit(f"missed: the right heart rate in {MAX_READS} reads")


if __name__ == "__main__":
    main()
