"""Scenarios on the twin with random faults: no false pass, hang or traceback, and no frame
lost without being counted.

    python -m benchmarks.soak_faults [--runs 200] [--seed 0] [--keep DIR]
"""

import argparse
import faulthandler
import json
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import get_args

from radar_fw.dca1000.protocol import PAYLOAD_BYTES
from rig.api import Bench, load_bench, run_plan
from rig.bench.emulation import FaultKind, can_strike

DURATION_S = 20
HANG_S = 120  # of real time for one scenario
LIMITS = {"heart_rate.mae_bpm": {"max": 3}, "breathing_rate.mae_bpm": {"max": 1.5}}
SUPPLY = {"powers": "radar", "channel": 1, "volts": 5, "current_limit_a": 3}
LSL = {"driver": "lsl", "stream": "amplifier", "ecg_channel": 1, "belt_channel": 2}
BENCHES = (  # a shipped twin, and the devices to add to it or swap
    ("twin", {"supply": {"driver": "keysight_e36312a", **SUPPLY}}),
    ("twin-xethru", {"imu": {"driver": "witmotion_wt901"}, "reference": LSL}),
    (
        "twin-vital-signs-lab",
        {
            "supply": {"driver": "rigol_dp832", **SUPPLY},
            "reference": {"driver": "bitalino", "ecg_channel": None},
            "strap": {"driver": "polar_h10"},
        },
    ),
    ("twin-bgt60tr13c", {}),
)
SAMPLES_IN_A_PACKET = {"polar_h10": 73, "bitalino": 5, "lsl": 32}
WITHOUT_A_FULL_COUNTER = ("bitalino", "lsl")
PACKET_FAULTS = ("lost_packets", "reordered_packets", "duplicated_packets", "corrupt_bytes")
FATAL = ("unplugged", "reboot", "stalled", "frozen", "loose_lead", "full_disk", "reads_high")
RADARS_OWN = ("reboot", "stalled", "frozen", "reads_high", "silent_command_port", "corrupt_bytes")
MISWIRED = ("wrong_gain", "swapped_axes", "reads_in_g", "detached")  # these halt the bench
TRACEBACKS = ("the rig failed", "analysis failed", "the driver failed", "the twin")


def draw_faults(rng: random.Random, bench: Bench, scenario: str) -> list[dict]:
    """One or two faults; and in one scenario of three, a radar that must not pass."""
    kinds = [k for k in get_args(FaultKind) if k not in ("reads_high", *MISWIRED)]
    able = {k: [n for n, e in bench.devices.items() if can_strike(k, e)] for k in kinds}
    able = {kind: names for kind, names in able.items() if names} | {"full_disk": [None]}
    faults = []
    for kind in rng.sample(list(able), rng.choice([1, 1, 2])):
        fault = {"kind": kind, "device": rng.choice(able[kind]), "attempts": rng.choice([[], [1]])}
        if kind in PACKET_FAULTS:
            fault |= {"at_s": rng.uniform(1, 8), "duration_s": rng.uniform(1, 10)}
            fault["share"] = 10 ** rng.uniform(-2.7, -0.7)
        elif kind in FATAL:
            fault["at_s"] = rng.uniform(0.5, 8)
        faults.append(fault)
    if rng.random() < 1 / 3:
        faults.append({"kind": "reads_high", "device": "radar", "share": 0.15, "attempts": []})
    return [fault | {"scenarios": [scenario]} for fault in faults]


def run_batch(folder: Path, twin: str, changes: dict, runs: int, seed: int):
    """Yields each scenario's record and faults, and what was wrong with its outcome."""
    written = load_bench(twin).model_dump(mode="json", by_alias=True, exclude_none=True)
    written["devices"] |= changes
    bench, rng = Bench.model_validate(written), random.Random(seed)
    faults = {f"s{n}": draw_faults(rng, bench, f"s{n}") for n in range(runs)}
    log = folder / "twin.jsonl"
    every_fault = [fault for each in faults.values() for fault in each]
    written["emulate"] |= {"speed": 200, "faults": every_fault, "log_file": str(log)}
    plan = {
        "name": "faults",
        "defaults": {"duration_s": DURATION_S, "limits": LIMITS},
        "scenarios": [{"id": name} for name in faults],
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in (("bench", written), ("plan", plan)):
        (folder / f"{name}.yaml").write_text(json.dumps(content, indent=1))
    run, _ = run_plan(
        folder / "plan.yaml", benches=folder / "bench.yaml", results=folder, seed=seed
    )
    events = [json.loads(line) for line in log.read_text().splitlines()]
    for record in run.scenarios:
        last = (record.id, len(record.attempts) + 1)
        happened = [event for event in events if (event["scenario"], event["attempt"]) == last]
        yield record, faults[record.id], list(wrongs(record, happened, bench))


def wrongs(record, events: list[dict], bench: Bench):
    struck = {(e["device"], e["kind"]) for e in events if e["event"] == "fault"}
    fatal = [
        kind
        for name, kind in struck
        if kind in FATAL and (name is None or bench.devices[name].provides())
    ]
    if record.verdict == "pass" and fatal:
        yield "false pass"
    if record.verdict == "not_run":
        yield "no verdict"
    if any(attempt.verdict != "invalid" for attempt in record.attempts):
        yield "retried what was not invalid"
    reasons = " ".join(reason for each in (record, *record.attempts) for reason in each.reasons)
    if any(mark in reasons for mark in TRACEBACKS):
        yield "traceback"
    limit_missed = any(each.verdict == "fail" and each.value for each in record.measurements)
    at_fault = any(("radar", kind) in struck for kind in RADARS_OWN)
    if record.verdict == "fail" and not at_fault:
        yield "a sound radar missed a limit" if limit_missed else "blamed a sound radar"
    for stream in record.streams:
        kinds = {kind for name, kind in struck if name == stream.device}
        heads = [e["head"] for e in events if e["event"] == "lost" and e["device"] == stream.device]
        if not is_accounted_for(stream.lost, heads, kinds, bench.devices[stream.device]):
            yield f"miscounted loss: {stream.device} {stream.lost} for {len(heads)} packets"


def is_accounted_for(lost: int, heads: list[str], kinds: set[str], entry) -> bool:
    """Exactly, where the device has a full counter and its packets were lost but not damaged."""
    expected = len(heads) * SAMPLES_IN_A_PACKET.get(entry.driver, 1)
    if entry.driver == "awr1642":  # a DCA1000's packets straddle frames
        offsets = [int.from_bytes(bytes.fromhex(head)[4:10], "little") for head in heads]
        ends = [offset + PAYLOAD_BYTES - 1 for offset in offsets]
        expected = len({byte // entry.chirp.frame_bytes for byte in offsets + ends})
    if entry.driver in WITHOUT_A_FULL_COUNTER and kinds & set(PACKET_FAULTS):
        return lost >= 0.9 * expected
    return lost >= expected if kinds & {"corrupt_bytes", *FATAL} else lost == expected


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="keep the runs in this folder")
    options = parser.parse_args()
    outcomes, found, runs = Counter(), Counter(), -(-options.runs // len(BENCHES))
    for index, bench in enumerate(BENCHES):
        faulthandler.dump_traceback_later(HANG_S * runs, exit=True)
        with tempfile.TemporaryDirectory() as scratch:
            folder = (options.keep or Path(scratch)).resolve() / str(index)
            for record, faults, wrong in run_batch(folder, *bench, runs, 4 * options.seed + index):
                outcomes[record.verdict + " on the second attempt" * bool(record.attempts)] += 1
                found.update(each.partition(":")[0] for each in wrong)
                if wrong:
                    print(f"bench {index} {record.id}: {wrong}\n  {faults}\n  {record.reasons}")
    print(f"{outcomes.total()} scenarios with random faults, on the twin, and no hang:")
    for label, count in sorted(outcomes.items()):
        print(f"  {count:4} {label}")
    always = dict.fromkeys(
        ["false pass", "traceback", "miscounted loss", "blamed a sound radar"], 0
    )
    for label, count in (always | found).items():
        print(f"  {count:4} {label}")
    sys.exit(1 if found.keys() - {"a sound radar missed a limit"} else 0)


if __name__ == "__main__":
    main()
