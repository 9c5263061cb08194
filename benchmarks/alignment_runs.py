"""Records on the twin, and sets each device's aligned times against the twin's true ones."""

import tempfile
from pathlib import Path

from dsp.alignment.marker import LEAD_S
from rig.bench.model import load_bench
from rig.bench.twin_link import TwinControl
from rig.capture.files import open_capture
from rig.interrupts import Interrupts
from rig.plan.scenario import Scenario
from rig.station.attempt import CaptureAttempt
from rig.station.progress import Progress
from rig.station.station import Station


def twin(speed=1000, wired=True):
    """Clocks off by up to ±200 ppm, latency 0-40 ms. Unwired, no device sees the marker."""
    bench = load_bench()
    settings = {"speed": speed, "drift_ppm": 200, "min_latency_ms": 0, "max_latency_ms": 40}
    changes = {"emulate": bench.emulate.model_copy(update=settings)}
    if not wired:
        changes["marker"] = bench.marker.model_copy(update={"reflector_range_m": None})
        changes["devices"] = bench.devices | {
            "imu": bench.devices["imu"].model_copy(update={"sync_line": None}),
            "reference": bench.devices["reference"].model_copy(update={"marker_input": None}),
        }
    return Station(bench.model_copy(update=changes), "the alignment benchmark")


def errors_s(station, seed, **keys):
    """By device: its largest error over the scenario, its stated bound, and the method."""
    scenario = Scenario(id="aligned", **keys)
    with tempfile.TemporaryDirectory() as parent:
        folder = Path(parent, "capture")
        manifest = CaptureAttempt(station, folder, Interrupts(), Progress()).record(
            scenario, {}, seed, 1
        )
        assert manifest.complete, manifest.rig_faults
        qualities = open_capture(folder).quality
    truth, marker = TwinControl(station.bench.twin).truth(), station.bench.marker
    last = {(each["event"], each.get("device"), each.get("channel")): each for each in truth}
    burst = last["burst", marker.generator, marker.channel]
    zero_s = burst["start_s"] + LEAD_S / (1 + burst["drift_ppm"] * 1e-6)
    found = {}
    for quality in qualities:
        stream = last["stream", quality.device, None]

        def error_s(time_s, stream=stream, quality=quality):
            device_s = (time_s - quality.offset_s) / quality.scale
            true_s = stream["start_s"] + device_s / (1 + stream["drift_ppm"] * 1e-6)
            return abs(time_s - (true_s - zero_s))

        worst_s = max(error_s(0), error_s(scenario.duration_s))
        found[quality.device] = (worst_s, quality.uncertainty_s, quality.method)
    return found
