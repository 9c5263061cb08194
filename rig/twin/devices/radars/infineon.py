"""A BGT60TR13C, at the far end of the stand-in for its SDK."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from dsp.signals import FloatArray
from radar_fw.infineon.bgt60 import TWIN_UUID
from radar_fw.infineon.settings import Bgt60Settings
from rig.twin.devices.radars.fmcw import Mixer
from rig.twin.devices.radars.receiver import FrameSource
from rig.twin.emulator import Context, Emulator, Sampler
from rig.twin.stand_ins import infineon as stand_in

_REST_COUNT = 1883  # the mean of real recordings
_IDLE_W, _CHIRPING_W = 0.005, 0.4
_MAX_SLICE_SAMPLES = 8192  # half the chip's FIFO
_SLICE_RATE_HZ = 20
_FIRMWARE = {"version_major": 2, "version_minor": 5, "version_build": 12}


class Bgt60Emulator(Emulator):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._wire = context.serial(self._receive)
        self.addresses = {"uuid": TWIN_UUID, "twin_port": self._wire.url}
        self._unread = b""
        self._settings: Bgt60Settings = context.entry.settings
        self._run: tuple[Sampler, Callable[[FloatArray], list[bytes]]] | None = None
        self._fifo, self._slices = b"", 0

    def reboot(self) -> None:
        self._run, self._unread = None, b""

    def power_w(self) -> float:
        chirp = self._settings.chirp
        return _IDLE_W + (_CHIRPING_W * chirp.active_s * chirp.frame_rate_hz if self._run else 0.0)

    def advance(self, now_s: float) -> None:
        if self._run is None:
            return
        (sampler, frames), chirp = self._run, self._settings.chirp
        _, starts_s = sampler.due(now_s - chirp.active_s)
        if not len(starts_s):
            return
        slice_bytes = 2 * _slice_samples(chirp.frame_bytes // 2, chirp.frame_rate_hz)
        packets, ready_s = [], []
        for start_s, frame in zip(starts_s, frames(starts_s), strict=True):
            self._fifo += frame
            while len(self._fifo) >= slice_bytes:
                full, self._fifo = self._fifo[:slice_bytes], self._fifo[slice_bytes:]
                packets.append(stand_in.encode(stand_in.SLICE, self._slices, full))
                ready_s.append(start_s + chirp.active_s * (1 - len(self._fifo) / len(frame)))
                self._slices += 1
        self._wire.stream(packets, ready_s)

    def _receive(self, data: bytes) -> None:
        *lines, self._unread = (self._unread + data).split(b"\n")
        for line in lines:
            try:
                request, arguments = json.loads(line)
            except ValueError:  # the rest of a line that a reboot cut
                continue
            if request == "sequence":
                self._settings = _settings(arguments)
            elif request == "start":
                self._run = self._run or self._start()
            elif request == "stop":
                self._run = None
            self._wire.reply(stand_in.encode(stand_in.ANSWER, 0, json.dumps(_FIRMWARE).encode()))

    def _start(self) -> tuple[Sampler, Callable[[FloatArray], list[bytes]]]:
        context, chirp = self.context, self._settings.chirp
        mixer = Mixer(context, chirp, self._settings.antennas[None, None], np.ones(chirp.channels))

        def render(starts_s: FloatArray) -> list[bytes]:
            counts = (mixer.counts(starts_s, 2**11)[..., 0] + _REST_COUNT).clip(0)
            return [frame.swapaxes(1, 2).tobytes() for frame in counts]

        self._fifo, self._slices = b"", 0
        start_s = context.now_s + context.rng.uniform(0.002, 0.008)
        return context.sampler("radar", chirp.frame_rate_hz, start_s), FrameSource(context, render)


def _slice_samples(frame_samples: int, frame_rate_hz: float) -> int:
    """As the SDK's `calculate_slice_size` sets it."""
    size = frame_samples // -(-frame_samples // _MAX_SLICE_SAMPLES)
    slices_hz = frame_samples / size * frame_rate_hz
    return min(size * max(1, int(slices_hz / _SLICE_RATE_HZ)), _MAX_SLICE_SAMPLES)


def _settings(sequence: dict[str, Any]) -> Bgt60Settings:
    chirp = sequence["chirp"]
    return Bgt60Settings(
        start_hz=chirp["start_frequency_Hz"],
        end_hz=chirp["end_frequency_Hz"],
        sample_rate_hz=chirp["sample_rate_Hz"],
        samples=chirp["num_samples"],
        chirps=sequence["num_chirps"],
        chirp_period_s=sequence["chirp_repetition_time_s"],
        frame_period_s=sequence["frame_repetition_time_s"],
        rx_mask=chirp["rx_mask"],
        high_pass_hz=chirp["hp_cutoff_Hz"],
        low_pass_hz=chirp["lp_cutoff_Hz"],
        if_gain_db=chirp["if_gain_dB"],
        tx_power_level=chirp["tx_power_level"],
    )
