"""Infineon's SDK collects a frame from slices, and drops those in hand when it times out."""

import time

import numpy as np
import pytest

from instruments.base.errors import DeviceError
from radar_fw.infineon.bgt60 import Bgt60, Sdk
from rig.bench.devices.infineon import Bgt60Entry
from rig.twin.stand_ins import infineon as stand_in

ENTRY = Bgt60Entry(driver="bgt60tr13c", chirps=64, frame_period_ms=100)
SLICE_SAMPLES = 8192  # three make a frame


class ScriptedBoard:
    """Answers every request, and then sends its slices. A pause, in s, may stand between them."""

    def __init__(self, script):
        self.script, self.answers = list(script), []

    def write(self, request):
        self.answers.append(stand_in.encode(stand_in.ANSWER, 0, b"{}"))

    def read(self, timeout_s):
        if self.answers:
            return self.answers.pop()
        step = self.script.pop(0)
        if isinstance(step, float):
            return b"" if step > timeout_s else self.read(timeout_s)
        frame = np.full(SLICE_SAMPLES, 2000 + step // 3, "<u2")
        return stand_in.encode(stand_in.SLICE, step, frame.tobytes())


def started(monkeypatch, *script):
    monkeypatch.setattr(stand_in, "SerialLink", lambda port, baud: ScriptedBoard(script))
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)
    device = stand_in.DeviceFmcw("port", 5, "uuid")
    radar = Bgt60(Sdk(lambda uuid: device, dict, dict), "uuid", ENTRY.settings)
    radar.start()
    return radar, device


def test_the_stand_in_splices_frames_after_a_short_timeout(monkeypatch):
    _, device = started(monkeypatch, 0, 0.09, 1, 2, 3)
    with pytest.raises(stand_in.ErrorTimeout):
        device.get_next_frame(timeout_ms=50)
    assert len(np.unique(device.get_next_frame(timeout_ms=50))) == 2


def test_the_driver_waits_out_a_pause_and_never_passes_on_a_spliced_frame(monkeypatch):
    radar, _ = started(monkeypatch, 0, 0.5, 1, 2, 3, 9.0, 4, 5, 6)
    assert set(np.frombuffer(radar.read().data, "<u2")) == {2000}
    assert radar.read() is None
    with pytest.raises(DeviceError, match="part of a frame was lost"):
        radar.read()


@pytest.mark.parametrize("period_ms", [50, 100])
def test_frames_of_64_chirps_arrive_whole_in_real_time(stand, period_ms):
    entry = {"driver": "bgt60tr13c", "chirps": 64, "frame_period_ms": period_ms}
    decoded, health = stand(entry, {"kind": "frozen"}, speed=1).record(1.5)
    adc = decoded.recording.streams[0].data
    frames = adc.read_chirps(0, adc.frames)
    assert health.error is None and len(frames) > 5
    assert (frames == frames[0]).all()  # the twin repeats one frame, whose slices all differ
    assert np.diff(decoded.host_s - decoded.device_s).sum() < 0.5
