"""A bus at 2,000 frames/s: judging an hour's log beside python-can reading it, and recording live.

    python -m benchmarks.speed_bus [MINUTES [FORMAT ...]]

The log has the radar's two messages among 50 others. Times are processor seconds of whole
processes: `rig run` with its report, and a loop over python-can's reader that keeps nothing. The
live frames come through a pseudo-terminal from another process, each with its number.
"""

import contextlib
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import tty
from pathlib import Path

import can

from instruments.base.clock import MonotonicClock
from rig.bench.model import Bench
from rig.capture.recorder import Recorder
from rig.shipped import CONFIGS

RATE_HZ, LIVE_S = 2000, 60
MAX_RATIO, MAX_MB = 1.5, 300
DATABASE = str(CONFIGS / "twin-ecu.dbc")
SIGNALS = {"child_present": {"signal": "Cabin.Life", "present": "Detected", "absent": "Empty"}}
READ = "import can, sys\nfor frame in can.LogReader(sys.argv[1]): pass"


def write_log(path, minutes):
    frame = can.Message(is_extended_id=False, channel=0, dlc=8)
    with can.Logger(path) as writer:
        for number in range(round(minutes * 60 * RATE_HZ)):
            cycle, slot = divmod(number, RATE_HZ // 10)
            frame.timestamp = 1.7e9 + number / RATE_HZ
            frame.arbitration_id = {0: 0x3A0, 1: 0x3A1}.get(slot, 0x400 + slot % 50)
            life = bytes([1 + (cycle > 150), 0, 0, 0, 0, 0, cycle % 16, 0])
            frame.data = bytearray(life if slot == 0 else number.to_bytes(8))
            writer(frame)


def cost(*command):
    """Processor seconds and peak MB of a process."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def replayed(folder, minutes, suffix):
    log, plan = folder / f"bus.{suffix}", folder / "plan.yaml"
    writer = multiprocessing.Process(target=write_log, args=(log, minutes))
    writer.start()  # apart, since a child's peak memory starts from its parent's
    writer.join()
    reports = {"file": log.name, "database": DATABASE, "signals": SIGNALS}
    scenario = {
        "id": "hour",
        "events": [{"action": "lock", "at_s": 12}],
        "replay": {"reports": reports | {"counters": ["Cabin.Counter"]}},
        "limits": {"child_presence.detection_s": {"max": 10}},
    }
    plan.write_text(json.dumps({"name": "bus", "scenarios": [scenario]}))
    peer_s, _ = cost(sys.executable, "-c", READ, log)
    ours_s, ours_mb = cost(Path(sys.executable).with_name("rig"), "run", plan, "--results", folder)
    ratio = ours_s / peer_s
    print(f"{suffix}: {ours_s:.1f} s, {ratio:.2f} x python-can's {peer_s:.1f} s; {ours_mb:.0f} MB")
    return ratio <= MAX_RATIO and ours_mb < MAX_MB


def send_frames(port):
    """Like an adapter, it drops what the host has no room for."""
    os.set_blocking(port, False)
    start_s, sent, waiting = time.monotonic(), 0, b""
    while sent < LIVE_S * RATE_HZ or waiting:
        time.sleep(0.002)
        due = min(round((time.monotonic() - start_s) * RATE_HZ), LIVE_S * RATE_HZ)
        if len(waiting) < 2**14:  # with the terminal's own buffer, about half a second
            waiting += b"".join(b"t4008%016X\r" % number for number in range(sent, due))
        sent = due
        with contextlib.suppress(BlockingIOError):
            waiting = waiting[os.write(port, waiting) :]


def live(folder):
    adapter, host = os.openpty()
    tty.setraw(host)
    radar = {"driver": "can_radar", "interface": "slcan", "channel": os.ttyname(host)}
    radar |= {"database": DATABASE, "signals": SIGNALS, "options": {"sleep_after_open": 0}}
    entry = Bench.model_validate({"name": "bus", "devices": {"radar": radar}}).devices["radar"]
    clock, began_s = MonotonicClock(), time.process_time()
    sender = multiprocessing.get_context("fork").Process(target=send_frames, args=(adapter,))
    with contextlib.closing(entry.open(clock)) as device, Recorder(folder, clock) as recorder:
        recorder.start("radar", entry, device)
        sender.start()
        sender.join()
        time.sleep(1)
    load_pct = 100 * (time.process_time() - began_s) / LIVE_S
    numbers = {int.from_bytes(frame.data) for frame in can.LogReader(folder / "radar.log")}
    lost = len(set(range(LIVE_S * RATE_HZ)) - numbers)
    print(f"live: {lost} of {LIVE_S * RATE_HZ:,} frames lost, at {load_pct:.0f} % of one core")
    return lost == 0


def main():
    minutes = float(sys.argv[1]) if len(sys.argv) > 1 else 60
    held = []
    for suffix in sys.argv[2:] or ("blf", "log", "live"):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            held.append(live(folder) if suffix == "live" else replayed(folder, minutes, suffix))
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
