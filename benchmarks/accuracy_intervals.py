"""Simulation: how often 95 % intervals hold the true value, and a bad device passes."""

import numpy as np

from benchmarks.simulated_errors import Device, coverage_pct
from dsp.agreement import STATISTICS
from rig.plan.decision import Decision, Limit, decide

RUNS = 1000
CASES = {
    "2 min": Device(),
    "10 min": Device(600),
    "2 min, 1 s steps": Device(step_s=1),
    "10 min, wander": Device(600, noise_bpm=1.5, wander_bpm=1.5),
    "10 min, reference": Device(600, bias_bpm=2, reference_bpm=0.5),
    "10 people": Device(subjects=10, between_bpm=1),
    "10 min, 10 % gross": Device(600, gross_share=0.1),
    "1 min": Device(60),
    "2 min, 3 % gross": Device(gross_share=0.03),
}
DROPOUTS_S = (10, 30, 60, 120)
NAMES = [
    "bias_bpm",
    "mae_bpm",
    "rmse_bpm",
    "mape_pct",
    "p95_error_bpm",
    "median_accuracy_pct",
    "within_3_bpm_pct",
    "loa_lower_bpm",
    "loa_upper_bpm",
    "coverage_pct",
]


def false_pass_pct(device: Device, rule: str, runs: int) -> float:
    """How often a device passes whose true mean absolute error is 1 % over its limit."""
    mae, random = STATISTICS["mae_bpm"], np.random.default_rng(2)
    limit, decision = Limit(max=device.truth["mae_bpm"] / 1.01), Decision(rule=rule)
    outcomes = [
        decide(mae.value(pairs), mae.interval(pairs, device.reference_bpm), limit, decision)
        for pairs in (device.record(random) for _ in range(runs))
    ]
    return 100 * sum(outcome.verdict == "pass" for outcome in outcomes) / runs


def coverage_false_pass_pct(device: Device, runs: int) -> float:
    """How often a guard band passes a device whose true coverage is just under its minimum."""
    coverage, random = STATISTICS["coverage_pct"], np.random.default_rng(3)
    lows = [coverage.interval(device.record(random))[0] for _ in range(runs)]
    return 100 * float(np.mean(np.array(lows) > 85))


def main() -> None:
    print(f"Simulated, {RUNS} runs a case. Coverage in %, then false passes in % by rule.")
    print(" | ".join(["case", *NAMES, "simple", "guard_band"]))
    for title, device in CASES.items():
        figures = [*coverage_pct(device, NAMES, RUNS).values()]
        figures += [false_pass_pct(device, rule, RUNS) for rule in ("simple", "guard_band")]
        print(" | ".join([f"{title:19}", *(f"{figure:5.1f}" for figure in figures)]), flush=True)
    print("False passes of a guard band on coverage, in %, by a dropout's mean length.")
    for duration_s in (300, 600, 1800):
        devices = (Device(duration_s, dropout_s=length_s) for length_s in DROPOUTS_S)
        print(duration_s, "s:", [coverage_false_pass_pct(device, RUNS) for device in devices])


if __name__ == "__main__":
    main()
