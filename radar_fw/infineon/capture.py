"""What the rig recorded from a BGT60TR13C, as frames on the radar's own clock."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dsp.signals import ComplexArray, Recording, Stream
from instruments.base.protocols import Decoded, RawCapture
from radar_fw.adc.frames import adc_frames
from radar_fw.adc.source import FileBytes
from radar_fw.frozen import frozen_file_fault
from radar_fw.infineon.settings import Bgt60Settings


def decode_capture(raw: RawCapture) -> Decoded:
    """Decode recorded BGT60 frames.

    Time 0 is the start of the first chirp; a frame is dated at the middle of its chirps.
    """
    settings, source = Bgt60Settings(**raw.settings["settings"]), FileBytes(raw.path)
    chirp = settings.chirp
    adc = adc_frames(source, chirp, start_s=chirp.active_s / 2)

    def chirps(first: int, stop: int) -> ComplexArray:
        """TI's order nests receivers in chirps, and Infineon's chirps in receivers."""
        as_ti = adc.read_chirps(first, stop)
        return as_ti.reshape(len(as_ti), chirp.channels, chirp.loops, chirp.samples).swapaxes(1, 2)

    frames = replace(
        adc,
        read_chirps=chirps,
        read_summed=lambda first, stop: chirps(first, stop).sum(axis=1),
        antennas=settings.antennas,
    )
    return Decoded(
        Recording("bgt60tr13c", (Stream("radar", "radar", frames),)),
        device_s=raw.offsets // chirp.frame_bytes * chirp.frame_period_s + chirp.active_s,
        host_s=raw.host_s,
        samples=adc.frames,
        lost=0,
        device_faults=frozen_file_fault(source, chirp, np.arange(adc.frames)),
    )
