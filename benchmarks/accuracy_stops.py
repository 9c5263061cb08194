"""How fast and how gently `rig run` stops the twin's table, in real time. Takes three minutes."""

import sys
import tempfile
from pathlib import Path

from benchmarks.table_stops import FAULTS, SIGNALS, stopped_run


def main():
    print("Twin in real time, shaking at 5 Hz and 2 m/s²; times count from the cause.")
    print(f"{'cause':24}{'slowing, s':>12}{'at rest, s':>12}{'jolt':>7}{'exit':>6}  verdicts")
    missed = False
    for cause in (*FAULTS, *SIGNALS):
        with tempfile.TemporaryDirectory() as folder:
            stop, status, results = stopped_run(Path(folder), cause, speed=1)
        verdicts = ", ".join(scenario["verdict"] for scenario in results["scenarios"])
        figures = f"{stop.slowing_s:12.2f}{stop.rest_s:12.2f}{stop.jolt:7.2f}{status:6}"
        print(f"{cause:24}{figures}  {verdicts}", flush=True)
        missed = missed or stop.slowing_s > 1 or stop.jolt > 1.5
    return missed


if __name__ == "__main__":
    sys.exit(main())
