"""A DCA1000 capture as raw frames, which stay on disk until they are wanted."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsp.signals import AdcFrames, BoolArray, Recording, Stream
from instruments.base.errors import InputError
from instruments.base.reading import Format, Head, ReadOptions, option, settle_rate
from instruments.base.text import read_head
from radar_fw.adc.frames import adc_frames, complete_frames, sum_loops
from radar_fw.adc.source import ByteSource, FileBytes
from radar_fw.chirp.config import ChirpConfig, layout_problem
from radar_fw.files.dca1000 import beside, checks
from radar_fw.files.dca1000.packets import PacketBytes, PacketIndex, has_headers, index_packets
from radar_fw.files.dca1000.word_order import read_in_word_order, with_word_order_options
from radar_fw.files.defects import cut_off, describe_frames

_MAX_SUMS_BYTES = 2**26


def read_dca1000(path: Path, options: ReadOptions) -> Recording:
    """Read a DCA1000 recording and its chirp configuration.

    Args:
        path: The file.
        options: What the user says about it, where the file leaves something open.

    Raises:
        InputError: The file is damaged, or needs an option that was not given.
    """
    path = beside.sample_file(path) or path
    head = read_head(path)
    is_told = options.config is not None or options.trust_config or has_headers(head[:16])
    is_named = path.suffix.lower() == ".bin"
    if not (is_told or checks.looks_sampled(head)):
        raise _unknown_format_error(path)
    try:
        config_path = options.config or beside.find_config(path)
        if config_path is None:
            raise InputError(
                f"{path}: has no format of its own. If it holds raw ADC samples from a DCA1000, "
                "put its configuration (.cfg, .mmwave.json or LogFile.txt) beside it, or give "
                f"{option('radar_config', 'FILE')}"
            )
        parts = beside.parts(path)
        source = FileBytes(parts)
        packets = index_packets(path, source) if has_headers(read_head(parts[0], 16)) else None
        adc, notes = read_frames(path, source, packets, config_path, options)
    except InputError:
        if is_told or is_named:
            raise
        raise _unknown_format_error(path) from None
    if not (is_told or is_named or checks.frames_are_alike(adc)):
        raise _unknown_format_error(path)
    streams = (Stream("radar", "radar", adc),)
    return Recording("dca1000", streams, tuple(notes), beside.start_time(path))


def read_frames(
    path: Path,
    source: ByteSource,
    packets: PacketIndex | None,
    config_path: Path,
    options: ReadOptions,
) -> tuple[AdcFrames, list[str]]:
    """The frames in `source`, and what is wrong with them."""
    config = with_word_order_options(beside.read_config(config_path), options)
    if problem := layout_problem(config):
        raise InputError(f"{config_path}: {problem}")
    if packets is not None:
        source = PacketBytes(path, source, packets, config.frame_bytes)
    frames, spare_bytes = divmod(source.size, config.frame_bytes)
    if not frames:
        raise _misfit_error(path, config_path, config, source, "the file is smaller than one frame")
    notes: list[str] = []
    rate_hz = settle_rate(config_path, config.frame_rate_hz, options, notes)
    loop_sums = None
    if isinstance(source, PacketBytes):
        complete = complete_frames(source.offsets, source.lengths, config.frame_bytes, frames)
        notes += describe_frames(~complete, rate_hz, "lost packets, are zero-filled")
    else:
        loop_sums, complete = _scanned(source, config)
        notes += describe_frames(~complete, rate_hz, "are zero-filled, as after lost packets,")

    read = partial(adc_frames, source, complete=complete, loop_sums=loop_sums)
    if reason := checks.misfit(source, config, read(config)):
        if not options.trust_config:
            raise _misfit_error(path, config_path, config, source, reason)
        notes.append(f"read with {config_path.name} as told, although {reason}")
    if frames + bool(spare_bytes) < config.frames:
        notes.append(
            f"its size holds {frames:,} of the {config.frames:,} frames that the configuration "
            "asks for, so the recording was cut short"
        )
    notes += cut_off(spare_bytes)

    return read_in_word_order(read, config, options, notes), notes


def _scanned(source: ByteSource, config: ChirpConfig) -> tuple[NDArray[np.int32] | None, BoolArray]:
    """The sums of each frame's loops, if they are small enough to keep, and the whole frames.

    Zero-filled stretches are looked for while the sums are made, which saves a reading.
    """
    if 2 * source.size / config.loops > _MAX_SUMS_BYTES or config.frame_bytes % 8:
        return None, ~checks.zero_filled(source, config.frame_bytes)
    suspect: list[bool] = []
    sums = sum_loops(source, config, lambda block: suspect.append(checks.may_hold_zero_run(block)))
    if any(suspect):
        return sums, ~checks.zero_filled(source, config.frame_bytes)
    return sums, np.ones(len(sums), np.bool_)


def _unknown_format_error(path: Path) -> InputError:
    return InputError(
        f"{path}: a binary file of unknown format; export it as CSV or EDF from the program that "
        "wrote it"
    )


def _misfit_error(
    path: Path, config_path: Path, config: ChirpConfig, source: ByteSource, reason: str
) -> InputError:
    count = f"{config.frames:,} " if config.frames else ""
    return InputError(
        f"{path}: the configuration {config_path} does not fit the file's size and content. It "
        f"describes {count}frames of {config.frame_bytes:,} bytes ({config.samples} samples, "
        f"{len(config.receivers)} receivers, {config.chirps_per_frame} chirps) and the file holds "
        f"{source.size:,} bytes: {reason}. Name the one it was recorded with, or, if this is it, "
        f"give {option('trust_config', 'true')}"
    )


def companions(path: Path, options: ReadOptions) -> list[Path]:
    path = beside.sample_file(path) or path
    config = options.config or beside.find_config(path)
    return [*beside.parts(path), *beside.logs(path), *([config] if config else [])]


def _matches(head: Head) -> bool:
    """Raw samples have no signature, so this format takes the binary files that no other claims."""
    return beside.sample_file(head.path) is not None if head.path.is_dir() else head.text is None


FORMAT = Format("dca1000", _matches, read_dca1000, companions)
