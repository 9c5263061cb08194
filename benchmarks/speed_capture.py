"""DCA1000 capture to disk in real time, beside an IMU and an ECG: losses and memory at each rate.

    python -m benchmarks.speed_capture [SECONDS [MB/S ...]]

The twin sends over loopback from the same machine, and each frame in one burst, so the host has
less time than beside a real card. It repeats one frame, which leaves its core free for sending.
The first rate must hold; any others find the limit. 84 MB/s is the most that the card sends.
"""

import contextlib
import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from radar_fw.chirp.boards import BOARDS
from radar_fw.chirp.cfg import read_cfg
from radar_fw.chirp.writer import format_cfg
from rig.bench.model import Bench
from rig.bench.twin_link import bench_clock, launch_twin
from rig.capture.recorder import Recorder
from rig.capture.store import decode_device
from rig.shipped import CONFIGS

DURATION_S, RATES_MB_S = 60, (84,)
MAX_GROWTH_MB = 20


def resident_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def bench_for(rate_mb_s, folder):
    """The Twente study's frames, as many a second as make this rate."""
    config = read_cfg(CONFIGS / "twente-vitals.cfg")
    config = replace(config, frame_period_s=config.frame_bytes / rate_mb_s / 1e6)
    if config.active_s > 0.9 * config.frame_period_s:  # the chip's fastest: a 60 GHz part's ADC
        fast = {"sample_rate_hz": 12.5e6, "ramp_end_s": 27e-6, "idle_s": 3e-6, "start_hz": 60e9}
        config = replace(config, **fast)
    board = "awr1642" if config.start_hz > 70e9 else "iwr6843isk"
    (folder / "radar.cfg").write_text(format_cfg(config, BOARDS[board]))
    devices = {
        "radar": {"driver": board, "config": "radar.cfg", "packet_delay_us": 5},
        "imu": {"driver": "xsens_mti"},
        "reference": {"driver": "bitalino"},
    }
    emulate = {"speed": 1, "faults": [{"kind": "frozen", "device": "radar"}]}
    data = {"name": "fast", "devices": devices, "emulate": emulate}
    return Bench.model_validate(data, context={"folder": folder})


def holds(rate_mb_s, duration_s):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with contextlib.ExitStack() as stack:
            bench = stack.enter_context(launch_twin(bench_for(rate_mb_s, folder)))
            clock, recorded = bench_clock(bench), {}
            devices = {n: entry.open(clock) for n, entry in bench.devices.items()}
            for device in devices.values():
                stack.callback(device.close)
            recorder = stack.enter_context(Recorder(folder, clock))
            for each in reversed(devices):
                recorded[each] = recorder.start(each, bench.devices[each], devices[each])
            started_s, cpu_started_s, memory_mb = time.monotonic(), time.process_time(), []
            while time.monotonic() - started_s < duration_s:
                time.sleep(1)
                memory_mb.append(resident_mb())
            took_s = time.monotonic() - started_s
            reached_mb_s = recorder.health["radar"].bytes / took_s / 1e6
            cpu_pct = 100 * (time.process_time() - cpu_started_s) / took_s
        errors = [str(health.error) for health in recorder.health.values() if health.error]
        decoded = {each: decode_device(folder, device) for each, device in recorded.items()}

    growth_mb = max(memory_mb) - max(memory_mb[: len(memory_mb) // 4 + 1])
    losses = ", ".join(f"{n} {each.lost} of {each.samples}" for n, each in decoded.items())
    print(
        f"{rate_mb_s:g} MB/s for {took_s:.0f} s: recorded {reached_mb_s:.1f} MB/s; lost {losses}; "
        f"{max(memory_mb):.0f} MB, growing {growth_mb:.1f} MB; {cpu_pct:.0f} % of a core",
        *errors,
    )
    lossless = not errors and not any(each.lost for each in decoded.values())
    if lossless and reached_mb_s < 0.98 * rate_mb_s:
        print("  the twin could not send at that rate")
    return lossless and reached_mb_s >= 0.98 * rate_mb_s and growth_mb < MAX_GROWTH_MB


def main(duration_s=DURATION_S, *rates_mb_s):
    held = None
    for rate_mb_s in rates_mb_s or RATES_MB_S:
        if not holds(rate_mb_s, duration_s):
            break
        held = rate_mb_s
    if held is None:
        sys.exit("the first rate did not hold")
    print(f"the highest rate that held is {held:g} MB/s (twin)")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
