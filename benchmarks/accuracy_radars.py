"""The shipped `smoke` plan on the twin of every radar that gives a chain something to work on."""

import sys
import tempfile

from rig.api import run_plan

RADARS = ("awrl6844", "iwr6843isk", "awr6843aop", "bgt60tr13c", "xethru", "vital-signs-lab")


def worst(record, name):
    values = [m.value for s in record.scenarios for m in s.measurements if m.name == name]
    return float("nan") if None in values or not values else max(values)


def main():
    print(f"{'twin bench':24}{'verdict':10}largest MAE of a scenario: heart, breathing (1/min)")
    verdicts = []
    for bench in ("twin", *(f"twin-{radar}" for radar in RADARS)):
        with tempfile.TemporaryDirectory() as folder:
            record, _ = run_plan("smoke", benches=[bench], results=folder)
        heart, breathing = (worst(record, f"{n}_rate.mae_bpm") for n in ("heart", "breathing"))
        print(f"{bench:24}{record.verdict:10}{heart:.2f}, {breathing:.2f}", flush=True)
        for scenario in record.scenarios:
            for reason in scenario.reasons:
                print(f"  {scenario.id}: {reason}")
        verdicts.append(record.verdict)
    if not set(verdicts) <= {"pass", "fail"}:
        sys.exit("a run gave no valid evidence")


if __name__ == "__main__":
    main()
