"""How many bytes a configuration makes a firmware send for each frame."""

from __future__ import annotations

from radar_fw.chirp.commands import CfgCommand, last_of
from radar_fw.chirp.config import ChirpConfig
from radar_fw.tlv import payloads
from radar_fw.tlv.payloads import Firmware

_HEADER, _TLV_HEADER = 48, 8
_USUAL_POINTS = 20  # their number depends on the scene


def lab_bins(config: ChirpConfig, commands: tuple[CfgCommand, ...]) -> range:
    """The range bins that the vital-signs lab sends."""
    zone = last_of(commands, "vitalSignsCfg")
    start_m, end_m = zone.numbers(2) if zone else (0.3, 0.9)
    first, last = (int(range_m / config.padded_bin_m) for range_m in (start_m, end_m))
    return range(config.padded_samples)[max(first, 0) : max(first, last, 0) + 1]


def packet_bytes(firmware: Firmware, config: ChirpConfig, commands: tuple[CfgCommand, ...]) -> int:
    if firmware == "vital_signs_lab":
        sizes = [payloads.LAB.itemsize, 4 * len(lab_bins(config, commands))]
    elif firmware == "demo":
        monitor = last_of(commands, "guiMonitor")
        bins, channels = config.padded_samples, config.channels
        # Points, range profile, noise profile, azimuth map, Doppler map, statistics.
        sizes = [20 * _USUAL_POINTS, 2 * bins, 2 * bins, 4 * bins * channels]
        sizes += [2 * bins * config.loops, 60]
        wanted = monitor.numbers(max(6, len(monitor.arguments)))[-6:] if monitor else [0.0] * 6
        sizes = [size for size, on in zip(sizes, wanted, strict=True) if on]
    else:
        sizes = [payloads.SCALES_BYTES + payloads.COMPRESSED_POINT.itemsize * _USUAL_POINTS]
        sizes += [payloads.VITALS.itemsize] if firmware == "vital_signs_tracking" else []
    return _HEADER + sum(_TLV_HEADER + size for size in sizes)
