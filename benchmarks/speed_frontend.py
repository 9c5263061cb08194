"""From a raw capture of the Twente study's size to range profiles and to vital signs.

Each time is the best of several turns, against a plain read of the cached file into one reused
buffer, and against OpenRadar with no window. The aims hold for wall time, so they need a quiet
machine; CPU time is printed beside it. Memory is the peak of a fresh process, imports included.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from dsp.default import estimate_vitals
from dsp.frontend import range_profiles
from radar_fw.adc.frames import adc_frames
from radar_fw.adc.order import word_order
from radar_fw.adc.source import FileBytes
from radar_fw.chirp.cfg import read_cfg
from rig.shipped import CONFIGS

CONFIG, FRAMES = read_cfg(CONFIGS / "twente-vitals.cfg"), 1200
HEART_BPM, BREATHING_BPM = 72, 15
MAX_READS, MIN_PROFILE_SPEED_UP, MIN_VITALS_SPEED_UP, MAX_MEMORY_MB = 3, 15, 3, 300


def write_capture(path):
    """A seated adult of the twin's physics, turned back into samples, with noise on each."""
    from rig.plan.cabin import Cabin
    from rig.twin.offline import RadarSpec, simulate

    occupant = {"heart_rate_bpm": HEART_BPM, "breathing_rate_bpm": BREATHING_BPM}
    spec = RadarSpec(20, CONFIG.carrier_hz, 64, CONFIG.range_resolution_m)
    iq = simulate(Cabin(duration_s=60, occupant=occupant), 0, radar=spec)[0].streams[0].data.iq
    beats = np.ascontiguousarray(np.fft.ifft(iq, CONFIG.samples, axis=1).swapaxes(1, 2))
    values = (200 * CONFIG.samples * beats.view(beats.real.dtype)).reshape(FRAMES, -1)
    words = values[:, np.argsort(word_order(CONFIG), axis=None)].round().astype("<i2")
    rng = np.random.default_rng(0)
    noise = rng.normal(0, 20, (32 * CONFIG.loops, words.shape[1])).astype("<i2")
    with path.open("wb") as file:
        for frame in words:
            first = rng.integers(len(noise) - CONFIG.loops)
            file.write(frame + noise[first : first + CONFIG.loops])


def plain_read(path):
    buffer = bytearray(2**20)
    with path.open("rb", buffering=0) as file:
        while file.readinto(buffer):
            pass


def to_profiles(paths):
    return range_profiles(adc_frames(FileBytes(paths), CONFIG))


def to_vitals(paths):
    return estimate_vitals(to_profiles(paths))


def openradar_step():
    from mmwave.dataloader import DCA1000
    from mmwave.dsp import range_processing

    def run(path):
        with path.open("rb") as file:
            for _ in range(FRAMES):
                words = np.fromfile(file, "<i2", CONFIG.frame_bytes // 2)
                range_processing(DCA1000.organize(words, CONFIG.loops, 4, CONFIG.samples))

    return run


def wall_and_cpu_s(work, path):
    started_s = np.array([time.perf_counter(), time.process_time()])
    work(path)
    return [time.perf_counter(), time.process_time()] - started_s


def peak_mb(path, copies):
    """The longer capture is the same file several times over, read as split parts are."""
    command = [sys.executable, "-m", __spec__.name, str(path), str(copies)]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


def own_peak_mb():
    status = Path("/proc/self/status")
    if status.exists():  # there `ru_maxrss` would start at the parent's peak
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main():
    with tempfile.TemporaryDirectory() as folder:
        write_capture(path := Path(folder) / "adc_data.bin")
        rates = [window.bpm for window in to_vitals(path).heart_rate if window.bpm]
        works = (plain_read, to_profiles, to_vitals)
        ours = np.min([[wall_and_cpu_s(work, path) for work in works] for _ in range(7)], axis=0)
        openradar = openradar_step()
        peer = np.min([wall_and_cpu_s(openradar, path) for _ in range(2)], axis=0)
        peaks_mb = [peak_mb(path, copies) for copies in (1, 10)]
        size_mb = path.stat().st_size / 1e6

    print(f"{size_mb:.0f} MB; heart rate {np.median(rates):.1f} bpm (twin, set to {HEART_BPM})")
    print(f"{'':18}{'wall':>8}{'CPU':>10}{'reads (CPU)':>16}{'faster than OpenRadar (CPU)':>30}")
    names = ("plain read", "to range profiles", "to vital signs", "OpenRadar's step")
    for name, times_s in zip(names, [*ours, peer], strict=True):
        reads, faster = ("{:.1f} ({:.1f})".format(*r) for r in (times_s / ours[0], peer / times_s))
        print(f"{name:18}{times_s[0]:6.3f} s{times_s[1]:8.3f} s{reads:>16}{faster:>30}")
    print(f"peak memory {peaks_mb[0]:.0f} MB; {peaks_mb[1]:.0f} MB at ten times the length")
    (read_s, profiles_s, vitals_s), peer_s = ours[:, 0], peer[0]
    aims = {
        f"profiles in {MAX_READS} reads": profiles_s <= MAX_READS * read_s,
        f"profiles {MIN_PROFILE_SPEED_UP} times faster": peer_s
        >= MIN_PROFILE_SPEED_UP * profiles_s,
        f"vital signs {MIN_VITALS_SPEED_UP} times faster": peer_s >= MIN_VITALS_SPEED_UP * vitals_s,
        f"under {MAX_MEMORY_MB} MB": max(peaks_mb) < MAX_MEMORY_MB,
        "the right heart rate": abs(np.median(rates) - HEART_BPM) < 5,
    }
    if missed := [aim for aim, met in aims.items() if not met]:
        sys.exit(f"missed: {'; '.join(missed)}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        to_vitals([Path(sys.argv[1])] * int(sys.argv[2]))
        print(own_peak_mb())
    else:
        main()
