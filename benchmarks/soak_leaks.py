"""Many scenarios in one run: memory, threads and descriptors of the rig and of its twin (Linux).

python -m benchmarks.soak_leaks [--scenarios 200]
"""

import argparse
import gc
import json
import os
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.soak_faults import LSL, SUPPLY
from rig.api import load_bench, run_plan
from rig.run.execute import Executor

MAX_KB_A_SCENARIO = 100  # each scenario's record is kept for the report
DEVICES = {
    "supply": {"driver": "keysight_e36312a", **SUPPLY},
    "strap": {"driver": "polar_h10"},
    "amplifier": LSL,
}


def usage(pid: int) -> tuple[int, int, int]:
    """Resident kB, threads and descriptors."""
    process = Path("/proc", str(pid))
    resident_kb = (
        int((process / "statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") // 1024
    )
    return resident_kb, *(len(list((process / each).iterdir())) for each in ("task", "fd"))


def children() -> list[int]:
    found = []
    for status in Path("/proc").glob("[0-9]*/stat"):
        try:
            if int(status.read_text().rpartition(")")[2].split()[1]) == os.getpid():
                found.append(int(status.parent.name))
        except OSError:  # it has just ended
            continue
    return found


def soak(folder: Path, count: int):
    """Every tenth scenario shakes the table, and every tenth loses a device at its first try."""
    scenarios = [{"id": f"s{n}"} for n in range(count)]
    for scenario in scenarios[::10]:
        scenario |= {"vibration": "city", "seed": 1, "duration_s": 12}
    defaults = {"duration_s": 5, "limits": {"power.mean_mw": {"max": 10_000}}}
    bench = load_bench().model_dump(mode="json", by_alias=True, exclude_none=True)
    bench["devices"] |= DEVICES
    names = ["radar", "imu", "reference", *DEVICES]
    unplugged = {"kind": "unplugged", "at_s": 1, "attempts": [1]}
    bench["emulate"]["speed"] = 200
    bench["emulate"]["faults"] = [
        unplugged | {"device": names[index % len(names)], "scenarios": [scenario["id"]]}
        for index, scenario in enumerate(scenarios[5::10])
    ]
    plan = {"name": "soak", "defaults": defaults, "scenarios": scenarios}
    for name, content in (("bench", bench), ("plan", plan)):
        (folder / f"{name}.yaml").write_text(json.dumps(content, indent=1))

    samples, execute = [], Executor.execute

    def execute_and_sample(executor, job):
        record = execute(executor, job)
        gc.collect()
        twin, *others = sorted(children())
        samples.append([*usage(os.getpid()), *usage(twin), len(others)])
        return record

    with patch.object(Executor, "execute", execute_and_sample):
        run, _ = run_plan(folder / "plan.yaml", benches=folder / "bench.yaml", results=folder)
    return run, np.array(samples)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=200)
    count = parser.parse_args().scenarios
    with tempfile.TemporaryDirectory() as folder:
        run, samples = soak(Path(folder), count)
    unsound = [record for record in run.scenarios if record.verdict != "pass"]
    print(f"{count} scenarios on the twin, {count - len(unsound)} passed")
    for record in unsound[:5]:
        print(f"  {record.id}: {record.verdict}: {record.reasons}")
    # The first quarter warms caches up.
    _, early, _, late = (np.median(part, axis=0) for part in np.array_split(samples, 4))
    labels = [
        f"{who} {what}" for who in ("rig", "twin") for what in ("kB", "threads", "descriptors")
    ]
    leaked = bool(unsound)
    print(f"{'':18}{'2nd quarter':>12}{'4th quarter':>12}")
    for label, before, after in zip([*labels, "other processes"], early, late, strict=True):
        allowed = MAX_KB_A_SCENARIO * count / 2 if label.endswith("kB") else 0
        leaked |= after - before > allowed
        print(f"{label:18}{before:12.0f}{after:12.0f}{'  LEAK' * bool(after - before > allowed)}")
    sys.exit(int(leaked))


if __name__ == "__main__":
    main()
