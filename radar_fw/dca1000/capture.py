"""What the rig recorded from a DCA1000, as frames on the radar's own clock."""

from __future__ import annotations

import numpy as np

from dsp.signals import FloatArray, IntArray, Recording, Stream
from instruments.base.protocols import Decoded, RawCapture
from radar_fw.adc.frames import adc_frames, complete_frames
from radar_fw.adc.source import FileBytes
from radar_fw.chirp.boards import BOARDS
from radar_fw.chirp.cfg import parse_cfg
from radar_fw.chirp.config import ChirpConfig
from radar_fw.frozen import frozen_file_fault


def decode_capture(raw: RawCapture) -> Decoded:
    """Decode recorded raw ADC samples.

    Time 0 is the start of the first chirp; a frame is dated at the middle of its chirps.

    The samples are not read, so this is cheap on a file that is still growing.
    """
    config, source = parse_cfg(raw.settings["cfg"]), FileBytes(raw.path)
    frames = source.size // config.frame_bytes
    complete = complete_frames(raw.offsets, raw.lengths, config.frame_bytes, frames)
    board = BOARDS[raw.settings["board"]]
    adc = adc_frames(source, config, board=board, complete=complete, start_s=config.active_s / 2)
    warnings = tuple(raw.settings.get("warnings", ()))
    return Decoded(
        Recording("dca1000", (Stream("radar", "radar", adc),), warnings),
        device_s=_sampled_s(raw.offsets + raw.lengths - 1, config),
        host_s=raw.host_s,
        samples=frames,
        lost=frames - int(complete.sum()),
        device_faults=frozen_file_fault(source, config, np.flatnonzero(complete)),
    )


def _sampled_s(byte: IntArray, config: ChirpConfig) -> FloatArray:
    """When the ADC began the chirp that holds this byte.

    The card holds back whatever does not fill a packet, so the end of a frame may come a whole
    period late. Dating each chunk by its newest byte keeps that wait out of the clock fit.
    """
    frame, within = np.divmod(byte, config.frame_bytes)
    burst, chirp = np.divmod(within // config.chirp_bytes, config.chirps_per_frame // config.bursts)
    chirp_s = burst * config.burst_period_s + chirp * config.chirp_period_s
    sampled_s: FloatArray = frame * config.frame_period_s + chirp_s
    return sampled_s + config.idle_s + config.adc_start_s
