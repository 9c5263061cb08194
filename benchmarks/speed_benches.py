"""Two twin benches against one, both in real time.

python -m benchmarks.speed_benches [--scenarios 4] [--duration-s 60]
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

from rig.api import run_plan
from rig.shipped import DEFAULT_BENCH
from rig.yaml_file import read_yaml

GOAL = 0.6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=4)
    parser.add_argument("--duration-s", type=float, default=60)
    arguments = parser.parse_args()
    scenarios = [{"id": f"s{n}"} for n in range(arguments.scenarios)]
    scenarios[-1]["limits"] = {"heart_rate.mae_bpm": {"max": 1e-6}}  # so that verdicts differ
    defaults = {"duration_s": arguments.duration_s, "limits": {"heart_rate.mae_bpm": {"max": 3}}}
    bench = read_yaml(DEFAULT_BENCH).data
    bench["emulate"]["speed"] = 1
    with tempfile.TemporaryDirectory() as name:
        plan, *benches = (Path(name, f"{each}.yaml") for each in ("plan", "a", "b"))
        plan.write_text(json.dumps({"name": "p", "defaults": defaults, "scenarios": scenarios}))
        for path in benches:
            path.write_text(json.dumps(bench | {"name": path.stem}))
        took_s, verdicts = [], []
        for count in (1, 2):
            began_s = time.monotonic()
            record, _ = run_plan(plan, benches=benches[:count], results=Path(name, "results"))
            took_s.append(time.monotonic() - began_s)
            verdicts.append([scenario.verdict for scenario in record.scenarios])
            print(f"twin, {count} at once: {took_s[-1]:.0f} s, {' '.join(verdicts[-1])}")
    print(f"ratio {took_s[1] / took_s[0]:.2f} (goal: at most {GOAL})")
    sys.exit(verdicts[0] != verdicts[1] or took_s[1] > GOAL * took_s[0])


if __name__ == "__main__":
    main()
