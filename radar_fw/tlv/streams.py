"""A sequence of TI's packets as streams on the radar's own clock."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.signals import ComplexArray, RadarSignal, Readings, Recording, Stream, Waveform
from instruments.transports.streams import with_gaps
from radar_fw.chirp.config import ChirpConfig
from radar_fw.counters import Timeline, timeline
from radar_fw.reported import reported_streams
from radar_fw.tlv import payloads
from radar_fw.tlv.framing import PLATFORM_L6844, Packet
from radar_fw.tlv.payloads import Firmware, RateMethod
from radar_fw.tlv.zones import Zones, zone_streams

_NO_POINTS = np.full((1, 5), np.nan)
_DB_PER_COUNT = 20 * np.log10(2) / 512  # log2 of a magnitude, in Q9
_Frames = Sequence[tuple[int, Packet]]


@dataclass(frozen=True)
class Unpacked:
    recording: Recording
    timeline: Timeline
    packets: Sequence[Packet]  # one for each of the timeline's frames


def unpack(
    packets: Sequence[Packet],
    frame_rate_hz: float,
    config: ChirpConfig | None = None,
    firmware: Firmware | None = None,
    rates_by: RateMethod = "fft",
    zones: Zones | None = None,
) -> Unpacked:
    """Turn TLV packets into streams.

    Time 0 is the first frame. `config` gives the carrier and the length of a range bin.
    `zones` says what an in-cabin firmware's decisions mean; left out, the packets must tell.
    """
    firmware = firmware or payloads.detect_firmware(packets)
    if firmware == "vital_signs_lab":
        packets = [packet for packet in packets if payloads.lab_statistics(packet)]
    line = timeline(np.array([packet.frame for packet in packets], np.int64))
    frames = [(int(frame), packets[i]) for frame, i in zip(line.frames, line.kept, strict=True)]
    streams: list[Stream] = []
    if firmware == "vital_signs_lab":
        streams += _lab(frames, frame_rate_hz, config, rates_by)
    else:
        streams.append(_point_cloud(frames, frame_rate_hz, firmware))
        streams += _range_profile(frames, frame_rate_hz) if firmware == "demo" else ()
        streams += _track_vitals(frames, frame_rate_hz) if firmware.endswith("tracking") else ()
        streams += zone_streams(frames, frame_rate_hz, zones) if firmware == "in_cabin" else ()
    recording = Recording(f"ti-uart-{firmware}".replace("_", "-"), tuple(streams))
    return Unpacked(recording, line, [packet for _, packet in frames])


def _point_cloud(frames: _Frames, frame_rate_hz: float, firmware: Firmware) -> Stream:
    times_s, clouds = [np.empty(0)], [np.empty((0, 5))]
    for frame, packet in frames:
        if (rows := payloads.points(packet, firmware)) is not None:
            clouds.append(rows if len(rows) else _NO_POINTS)
            times_s.append(np.full(len(clouds[-1]), frame / frame_rate_hz))
    cloud = Readings(np.concatenate(times_s), np.concatenate(clouds))
    return Stream("points", "point_cloud", cloud)


def _usual(parts: dict[int, bytes], unit_bytes: int) -> tuple[NDArray[np.int64], bytes]:
    """The frames whose part has the commonest size, and those parts joined."""
    sizes = Counter(len(part) for part in parts.values() if part and not len(part) % unit_bytes)
    size = sizes.most_common(1)[0][0] if sizes else -1
    sound = {frame: part for frame, part in parts.items() if len(part) == size}
    return np.array(list(sound), np.int64), b"".join(sound.values())


def _range_profile(frames: _Frames, frame_rate_hz: float) -> Iterator[Stream]:
    """Magnitudes only, so no vital signs can be had from it."""
    linear = any(packet.platform == PLATFORM_L6844 for _, packet in frames[:1])
    parts = {frame: packet.tlvs.get(payloads.RANGE_PROFILE, b"") for frame, packet in frames}
    at, data = _usual(parts, 4 if linear else 2)
    if len(at):
        levels = np.frombuffer(data, "<u4" if linear else "<u2").reshape(len(at), -1)
        level_db = 20 * np.log10(np.maximum(levels, 1.0)) if linear else levels * _DB_PER_COUNT
        profile = Waveform(with_gaps(at, level_db), frame_rate_hz, unit="dB")
        yield Stream("range_profile", "other", profile)


def _track_vitals(frames: _Frames, frame_rate_hz: float) -> tuple[Stream, ...]:
    parts = {frame: packet.tlvs.get(payloads.TRACK_VITALS, b"") for frame, packet in frames}
    parts = {frame: part for frame, part in parts.items() if len(part) == payloads.VITALS.itemsize}
    vitals = np.frombuffer(b"".join(parts.values()), payloads.VITALS)
    nobody = vitals["breathing_deviation"] == 0
    heart, breathing = (np.where(nobody, 0, vitals[key]) for key in ("heart_bpm", "breathing_bpm"))
    return reported_streams(np.array(list(parts)) / frame_rate_hz, heart, breathing)


def _lab(
    frames: _Frames, frame_rate_hz: float, config: ChirpConfig | None, rates_by: RateMethod
) -> Iterator[Stream]:
    at = np.array([frame for frame, _ in frames], np.int64)
    records = b"".join(payloads.lab_statistics(packet) or b"" for _, packet in frames)
    lab = np.frombuffer(records, payloads.LAB)
    phase_rad = np.where(np.abs(lab["phase_rad"]) < 1e6, lab["phase_rad"], np.nan)

    profiled, data = _usual({frame: payloads.lab_profile(packet) for frame, packet in frames}, 4)
    bin_length_m = None
    if len(profiled) > len(frames) / 2:
        values = np.frombuffer(data, "<i2").astype(np.float32).view(np.complex64)
        rows = np.searchsorted(at, profiled)
        values = _oriented(values.reshape(len(profiled), -1), lab[rows], phase_rad[rows])
        bin_length_m = config.padded_bin_m if config else None
    else:  # cut packets keep the phase of the bin that the firmware chose
        known = np.isfinite(phase_rad)
        profiled, values = at[known], np.exp(1j * phase_rad[known, None]).astype(np.complex64)
    iq = np.zeros((at.max(initial=-1) + 1, values.shape[1], 1), np.complex64)
    complete = np.zeros(len(iq), np.bool_)
    iq[profiled, :, 0], complete[profiled] = values, True
    radar = RadarSignal(
        iq,
        frame_rate_hz,
        carrier_hz=config.carrier_hz if config else None,
        bin_length_m=bin_length_m,
        first_bin_m=bin_length_m * float(np.median(lab["first_bin"])) if bin_length_m else 0.0,
        complete=None if complete.all() else complete,
    )
    yield Stream("radar", "radar", radar)
    yield from reported_streams(
        at / frame_rate_hz, lab[f"heart_{rates_by}"], lab[f"breathing_{rates_by}"]
    )


def _oriented(profiles: ComplexArray, lab: NDArray[Any], phase_rad: NDArray[Any]) -> ComplexArray:
    """Builds differ in whether I or Q comes first. The firmware's own phase tells which."""
    used = (lab["phase_bin"].astype(np.int64) - lab["first_bin"]).clip(0, profiles.shape[1] - 1)
    echo = profiles[np.arange(len(profiles)), used]
    turns = np.angle(echo[1:] * echo[:-1].conj())
    agreement = np.nansum(np.sign(turns * np.diff(phase_rad)))
    return profiles if agreement >= 0 else np.asarray(1j * profiles.conj(), np.complex64)
