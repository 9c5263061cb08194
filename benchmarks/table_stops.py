"""Stops `rig run` in every way that must be safe, and reads the twin's log of the true motion."""

import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from math import inf

from benchmarks.table_rides import table_bench, table_twin, twin_log

# At 5 Hz each 0.1 s line of the log holds a peak, so the log is the motion's envelope.
SHAKE = {"sine": {"frequency_hz": 5, "amplitude_m_s2": 2}}
FAULT_AT_S = 3.0
FAULTS = {
    "overlimit": {"kind": "wrong_gain", "device": "b", "share": 0.6, "at_s": -1},  # as it fades in
    "IMU silent": {"kind": "stalled", "device": "imu", "at_s": FAULT_AT_S},
    "IMU unplugged": {"kind": "unplugged", "device": "imu", "at_s": FAULT_AT_S},
    "interlock": {"kind": "interlock_open", "device": "gate", "at_s": FAULT_AT_S},
}
LIMITS = {"limits": {"stroke_mm": 75, "velocity_m_s": 0.7, "acceleration_m_s2": 2.8}}
SIGNALS = ("SIGINT", "SIGINT twice", "SIGINT during teardown", "SIGTERM", "SIGHUP", "SIGKILL")
_DURATION_S = 150
_TIMEOUT_S = 90


@dataclass(frozen=True)
class Stop:
    slowing_s: float  # from the cause until the peak velocity is 5 % down
    rest_s: float  # from the cause until the last motion above a micrometre
    jolt: float  # the highest acceleration while stopping, over that just before


def read_stop(log, cause_s):
    fade_s = next(each["time_s"] for each in twin_log(log, "fade") if each["time_s"] >= cause_s)
    starts_s = [each["time_s"] for each in twin_log(log, "burst") if each["time_s"] > fade_s]
    rows = [row for row in twin_log(log, "table") if row["until_s"] < min(starts_s, default=inf)]
    before = [row for row in rows if fade_s - 0.2 < row["until_s"] <= fade_s + 0.1]
    after = [row for row in rows if row["until_s"] > fade_s + 0.1]
    assert after[-1]["position_m"] < 1e-6, "the log ends with the table still moving"
    speed_m_s = before[-1]["velocity_m_s"]
    slowed = next(row for row in after if row["velocity_m_s"] < 0.95 * speed_m_s)
    moved = [row for row in after if row["position_m"] > 1e-6]
    peak_m_s2 = max(row["acceleration_m_s2"] for row in [before[-1], *after])
    jolt = peak_m_s2 / max(row["acceleration_m_s2"] for row in before[:-1])
    return Stop(slowed["until_s"] - cause_s, moved[-1]["until_s"] - cause_s, jolt)


def fault_time_s(log, cause):
    if cause != "overlimit":
        return twin_log(log, "fault")[0]["time_s"]
    limit_m_s2 = 0.98 * LIMITS["limits"]["acceleration_m_s2"]  # the IMU's noise may trip it early
    over = next(row for row in twin_log(log, "table") if row["acceleration_m_s2"] > limit_m_s2)
    return over["until_s"] - 0.1


def write_run(folder, speed, faults=()):
    """A plan of two long rides, and a bench on which their drive is already stored."""
    table = LIMITS | {"state_folder": str(folder / "state")}
    with table_twin(table_bench(table)) as rides:
        stimulus = rides.stimulus(SHAKE, _DURATION_S)
        rides.table._store(stimulus).save_drive(stimulus.target.values, stimulus.target.values)
    bench = table_bench(table, speed=speed, faults=faults, log_file=str(folder / "twin.jsonl"))
    bench["devices"]["radar"] = {"driver": "awr1642"}
    limits = {"vibration.error_pct": {"max": 10}}
    defaults = {"duration_s": _DURATION_S, "vibration": SHAKE, "limits": limits}
    plan = {"name": "stop", "defaults": defaults, "scenarios": [{"id": "one"}, {"id": "two"}]}
    (folder / "bench.yaml").write_text(json.dumps(bench))
    (folder / "plan.yaml").write_text(json.dumps(plan))


def stopped_run(folder, cause, speed):
    """The stop, the exit status and `results.json`. A signal's time is exact only at speed 1."""
    log = folder / "twin.jsonl"
    write_run(folder, speed, [FAULTS[cause]] if cause in FAULTS else [])
    command = [sys.executable, "-c", "from rig.cli.main import main; main()", "run", "plan.yaml"]
    with (
        (folder / "output.txt").open("wb") as output,
        subprocess.Popen(
            [*command, "--bench", "bench.yaml"],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        ) as run,
    ):
        try:
            if cause in FAULTS:
                _wait(lambda: twin_log(log, "fade"), run)
                cause_s = fault_time_s(log, cause)
            else:
                cause_s = _wait(lambda: _ride_rows(log)[25:], run)[-1]["until_s"]
                cause_s = time.monotonic() if speed == 1 else cause_s
                _signal(run, cause, log)
            _wait(lambda: twin_log(log, "table")[-1]["position_m"] < 1e-6)
            run.wait(_TIMEOUT_S)
        finally:
            run.kill()
    (results,) = folder.glob("results/2*/results.json")
    return read_stop(log, cause_s), run.returncode, json.loads(results.read_text())


def _ride_rows(log):
    """The log's rows after the low-level check."""
    zero_s = min((each["zero_s"] for each in twin_log(log, "scene")), default=inf)
    return [row for row in twin_log(log, "table") if row["until_s"] > zero_s]


def _signal(run, cause, log):
    """To the whole process group, as a terminal does."""
    os.killpg(run.pid, getattr(signal, cause.split()[0]))
    if cause == "SIGINT twice":
        time.sleep(0.02)
        os.killpg(run.pid, signal.SIGINT)
    if cause == "SIGINT during teardown":
        _wait(lambda: twin_log(log, "fade"))
        while twin_log(log, "output")[-1]["on"] and run.poll() is None:
            os.killpg(run.pid, signal.SIGINT)
            time.sleep(0.02)


def _wait(found, run=None):
    deadline = time.monotonic() + _TIMEOUT_S
    while True:
        ended = run is not None and run.poll() is not None
        if result := found():
            return result
        assert not ended and time.monotonic() < deadline, "it never happened; see output.txt"
        time.sleep(0.02)
