"""What the TLVs of each firmware hold. Their type numbers clash, so the firmware must be known."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dsp.signals import FloatArray
from radar_fw.tlv.framing import PLATFORM_14XX, Packet

Firmware: TypeAlias = Literal["demo", "vital_signs_lab", "vital_signs_tracking", "in_cabin"]
RateMethod: TypeAlias = Literal["fft", "autocorrelation", "peak_count", "harmonic"]

POINTS, RANGE_PROFILE, SIDE_INFO = 1, 2, 7
LAB_STATISTICS = CABIN_POINTS = 6
TRACKS, COMPRESSED_POINTS, PRESENCE, TRACK_VITALS = 1010, 1020, 1021, 1040
LOW_POWER_CABIN_POINTS, INTRUSION, ZONE_CLASSES = 3001, 12, 1041

LAB = np.dtype(
    [
        *((name, "<u2") for name in ("strongest_bin", "phase_bin")),
        ("peak", "<f4"),
        ("processing_time", "<u4"),
        *((name, "<u2") for name in ("first_bin", "last_bin")),
        *((name, "<f4") for name in ("phase_rad", "breathing_waveform", "heart_waveform")),
        *((f"heart_{by}", "<f4") for by in ("fft", "fft_4hz", "autocorrelation", "peak_count")),
        *((f"breathing_{by}", "<f4") for by in ("fft", "autocorrelation", "peak_count")),
        ("confidences", "<f4", 5),
        *((name, "<f4") for name in ("breathing_energy", "heart_energy", "motion")),
        *((name, "<f4") for name in ("breathing_harmonic", "heart_harmonic")),
        ("reserved", "<f4", 8),
    ]
)
VITALS = np.dtype(
    [
        *((name, "<u2") for name in ("track", "range_bin")),
        *((name, "<f4") for name in ("breathing_deviation", "heart_bpm", "breathing_bpm")),
        *((name, "<f4", 15) for name in ("heart_waveform", "breathing_waveform")),
    ]
)
COMPRESSED_POINT = np.dtype(
    [("elevation", "i1"), ("azimuth", "i1"), ("speed", "<i2"), ("range", "<u2"), ("snr", "<u2")]
)
SCALES_BYTES = 20  # one f32 for each field of a compressed point

_FARTHEST_M = 1e3
_LOW_POWER_SDK = 5  # its first major version


def detect_firmware(packets: Sequence[Packet]) -> Firmware:
    """By the sizes and types that most packets hold."""
    votes = Counter(map(_firmware_of, packets))
    if votes["vital_signs_tracking"] > len(packets) // 100:  # it says nothing of an empty room
        return "vital_signs_tracking"
    return votes.most_common(1)[0][0] if votes else "demo"


def _firmware_of(packet: Packet) -> Firmware:
    of_low_power_cabin = packet.tlvs.keys() & {LOW_POWER_CABIN_POINTS, INTRUSION, ZONE_CLASSES}
    if packet.in_cabin or (of_low_power_cabin and packet.version >> 24 >= _LOW_POWER_SDK):
        return "in_cabin"
    if lab_statistics(packet) is not None:
        return "vital_signs_lab"
    tracks = packet.tlvs.keys() & {TRACKS, COMPRESSED_POINTS, PRESENCE, TRACK_VITALS}
    return "vital_signs_tracking" if tracks else "demo"


def lab_statistics(packet: Packet) -> bytes | None:
    """One `LAB` record. The xWR14xx build numbers its two TLVs 0 and 1."""
    for kind in (LAB_STATISTICS, 0) if packet.platform == PLATFORM_14XX else (LAB_STATISTICS,):
        if len(payload := packet.tlvs.get(kind, b"")) == LAB.itemsize:
            return payload
    return None


def lab_profile(packet: Packet) -> bytes:
    """Two i16 for each range bin; empty if the packet was cut."""
    return packet.tlvs.get(POINTS if 0 in packet.tlvs else RANGE_PROFILE, b"")


def noisy_part(packet: Packet, firmware: Firmware) -> bytes:
    """Bytes that a working radar never repeats, if it sends any. Points may well repeat."""
    if firmware == "vital_signs_lab":
        return lab_profile(packet)
    if firmware == "demo":
        return packet.tlvs.get(RANGE_PROFILE, b"")
    vitals = packet.tlvs.get(TRACK_VITALS, b"")
    sees_someone = any(vitals[4:8])  # by its breathing deviation
    return vitals if sees_someone else b""


def points(packet: Packet, firmware: Firmware) -> FloatArray | None:
    """Rows of x, y, z (m), radial speed (m/s) and SNR (dB); None if they were damaged or cut.

    SDK 1 and 2 tell neither speed nor SNR in physical units, so those are NaN.
    """
    if firmware == "demo" or packet.in_cabin:
        kind = POINTS if firmware == "demo" else CABIN_POINTS
    else:
        in_db = LOW_POWER_CABIN_POINTS in packet.tlvs
        kind = LOW_POWER_CABIN_POINTS if in_db else COMPRESSED_POINTS
    if not (payload := packet.tlvs.get(kind)):
        return np.empty((0, 5)) if packet.whole or payload is not None else None
    with np.errstate(all="ignore"):
        if firmware != "demo":
            rows = _compressed_points(payload, snr_in_db=kind == LOW_POWER_CABIN_POINTS)
        elif packet.version >> 24 >= 3:
            rows = _float_points(payload, packet.tlvs.get(SIDE_INFO, b""))
        else:
            rows = _fixed_points(payload)
        return None if rows is None else rows[(np.abs(rows[:, :3]) < _FARTHEST_M).all(axis=1)]


def _float_points(payload: bytes, side_info: bytes) -> FloatArray | None:
    if len(payload) % 16:
        return None
    rows = np.full((len(payload) // 16, 5), np.nan)
    rows[:, :4] = np.frombuffer(payload, "<f4").reshape(-1, 4)
    rows[~np.isfinite(rows)] = np.nan
    if len(side_info) == 4 * len(rows):
        rows[:, 4] = np.frombuffer(side_info, "<i2")[::2] / 10
    return rows


def _fixed_points(payload: bytes) -> FloatArray | None:
    count, q = int.from_bytes(payload[:2], "little"), int.from_bytes(payload[2:4], "little")
    if len(payload) != 4 + 12 * count or q > 15:
        return None
    rows = np.full((count, 5), np.nan)
    rows[:, :3] = np.frombuffer(payload, "<i2", offset=4).reshape(-1, 6)[:, 3:] / 2**q
    return rows


def _compressed_points(payload: bytes, snr_in_db: bool) -> FloatArray | None:
    if len(payload) < SCALES_BYTES or (len(payload) - SCALES_BYTES) % COMPRESSED_POINT.itemsize:
        return None
    scales = np.frombuffer(payload, "<f4", 5).astype(np.float64)
    packed: NDArray[Any] = np.frombuffer(payload, COMPRESSED_POINT, offset=SCALES_BYTES)
    elevation, azimuth, speed_m_s, range_m, snr = (
        packed[name] * scale for name, scale in zip(packed.dtype.names or (), scales, strict=True)
    )
    level_m = range_m * np.cos(elevation)
    place_m = [level_m * np.sin(azimuth), level_m * np.cos(azimuth), range_m * np.sin(elevation)]
    # That the SNR is a power ratio on the SDK 3 firmwares is unconfirmed.
    snr_db = snr if snr_in_db else 10 * np.log10(np.maximum(snr, 1e-3))
    return np.column_stack([*place_m, speed_m_s, snr_db])
