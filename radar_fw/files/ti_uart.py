"""Bytes of a TI firmware's data port, saved as they came."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsp.signals import Recording
from instruments.base.errors import InputError
from instruments.base.reading import (
    Format,
    ReadOptions,
    check_claim,
    checked_rate,
    read_bytes,
    settle_rate,
)
from radar_fw.counters import timeline
from radar_fw.files.dca1000.beside import read_config
from radar_fw.files.defects import GAP_BYTES, cut_off, describe_timeline
from radar_fw.tlv.framing import MAGIC, PLATFORM_14XX, Packet, parse_packets
from radar_fw.tlv.payloads import detect_firmware
from radar_fw.tlv.streams import unpack

_ARM_HZ, _DSP_HZ = 200e6, 600e6


def read_dump(path: Path, options: ReadOptions) -> Recording:
    """Read a dump of a TI radar's data UART.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    data = read_bytes(path)
    packets = parse_packets(data)
    if not packets:
        raise InputError(
            f"{path}: has TI's packet marker but no packet whose lengths add up; "
            "the file is damaged, or its firmware is not supported"
        )
    notes: list[str] = []
    config = read_config(options.config) if options.config else None
    stated_hz = config.frame_rate_hz if config else options.rate_hz
    counted_hz = _counted_rate_hz(packets)
    rate_hz = (
        settle_rate(path, stated_hz, options, notes)
        if stated_hz
        else checked_rate(path, counted_hz)
    )
    if not stated_hz:
        notes.append(f"the frame rate of {rate_hz:g} Hz was measured by the CPU's cycle counter")
    elif counted_hz and abs(counted_hz / rate_hz - 1) > 0.02:
        notes.append(
            f"{rate_hz:g} Hz was used as stated, but the CPU's counter gives {counted_hz:g} Hz"
        )

    packets = _renumbered_start(packets)
    frames = timeline(np.array([packet.frame for packet in packets], np.int64)).length
    widest = max(len(payload) for packet in packets for payload in (b"", *packet.tlvs.values()))
    check_claim(path, frames * widest, len(data) + GAP_BYTES)
    unpacked = unpack(packets, rate_hz, config)
    notes += describe_timeline(unpacked.timeline, len(packets), rate_hz)
    if cut := sum(not packet.whole for packet in packets[:-1]):
        notes.append(
            f"{cut:,} of {len(packets):,} packets were saved cut off; their sound parts were used"
        )
    if not packets[-1].whole:
        notes.append("the last frame is cut off (truncated); its sound parts were used")
    notes += cut_off(len(data) - packets[-1].end)
    return replace(unpacked.recording, warnings=tuple(notes))


def count_packets(path: Path) -> int:
    return len(parse_packets(read_bytes(path)))


def _counted_rate_hz(packets: Sequence[Packet]) -> float | None:
    """The rate by the cycle counter of the core that writes the header, if that is steady.

    The DSP writes it in the vital-signs lab and up to SDK 2, except on the xWR14xx, which has none.
    """
    firmware = detect_firmware(packets)
    frames, cycles = np.array([(packet.frame, packet.cycles) for packet in packets], np.int64).T
    steps = (np.diff(cycles) % 2**32)[np.diff(frames) == 1]
    if firmware not in ("demo", "vital_signs_lab") or len(steps) < 3 or not steps.all():
        return None
    usual = np.median(steps)
    steady = steps[np.abs(steps / usual - 1) < 0.05]
    if len(steady) < 0.8 * len(steps):
        return None
    last = packets[-1]
    by_dsp = firmware == "vital_signs_lab" or last.version >> 24 < 3
    clock_hz = _DSP_HZ if by_dsp and last.platform != PLATFORM_14XX else _ARM_HZ
    period_ms = 1000 * float(steady.mean()) / clock_hz
    return 1000 / (round(period_ms, 1) or period_ms)


def _renumbered_start(packets: list[Packet]) -> list[Packet]:
    """A port's buffer may still hold one packet of an earlier run; it becomes the frame before."""
    if len(packets) > 1 and packets[0].frame > packets[1].frame:
        return [replace(packets[0], frame=packets[1].frame - 1), *packets[1:]]
    return packets


FORMAT = Format("ti-uart", lambda head: MAGIC in head.data, read_dump)
