"""What the xWRL6844's in-cabin firmware decides for each zone, as the device's own reports."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.signals import SEAT_CLASSES, FloatArray, Readings, Stream, StreamKind
from instruments.base.errors import InputError
from radar_fw.chirp.commands import CfgCommand, last_of
from radar_fw.tlv import payloads
from radar_fw.tlv.framing import Packet

INTRUSION, SEAT_BELT_REMINDER, CHILD_PRESENCE = 0, 1, 2  # of `runningMode`

_USUAL_SEATS = ("driver", "passenger", "rear_left", "rear_middle", "rear_right")  # as in TI's files
_CLASS_COUNTS = {SEAT_BELT_REMINDER: 2, CHILD_PRESENCE: len(SEAT_CLASSES)}
_CERTAIN = 128  # a probability of 1
_MAX_ZONES = 8
_KINDS: dict[int, tuple[StreamKind, ...]] = {
    INTRUSION: ("reported_presence",),
    SEAT_BELT_REMINDER: ("reported_presence", "reported_occupancy"),
    CHILD_PRESENCE: (
        "reported_presence",
        "reported_occupancy",
        "reported_seat_class",
        "reported_child_present",
    ),
}


@dataclass(frozen=True)
class Zones:
    """What the firmware was set to decide, and the seat of each zone; None for no seat."""

    mode: int
    seats: Sequence[str | None]

    @property
    def kinds(self) -> tuple[StreamKind, ...]:
        return _KINDS[self.mode]


def zones_of(commands: tuple[CfgCommand, ...], seats: Sequence[str | None] | None) -> Zones:
    """The zones that a `.cfg` sets.

    Args:
        commands: The configuration.
        seats: The seat of each zone; None for the order of TI's files.

    Raises:
        InputError: The configuration decides nothing, or `seats` does not fit its zones.
    """
    if (running := last_of(commands, "runningMode")) is None:
        raise InputError("the in-cabin firmware needs a runningMode line; 2 is child presence")
    mode = running.whole("the mode", running.numbers(1)[0], INTRUSION, CHILD_PRESENCE)
    if mode == INTRUSION:
        return Zones(mode, ())
    cuboids = [command for command in commands if command.name == "cuboidDef"]
    if not cuboids:
        raise running.error("decides zone by zone, so the file needs cuboidDef lines")
    count = 1 + max(c.whole("the zone", c.numbers(1)[0], 0, _MAX_ZONES - 1) for c in cuboids)
    seats = _USUAL_SEATS[:count] if seats is None else seats
    named = [seat for seat in seats if seat]
    if len(seats) != count or len(set(named)) != len(named):
        raise InputError(f"the file has {count} zones; give `zone_seats` for each, no seat twice")
    return Zones(mode, tuple(seats))


def zone_streams(
    frames: Sequence[tuple[int, Packet]], frame_rate_hz: float, zones: Zones | None
) -> list[Stream]:
    """One reading for each frame: NaN where it holds no sound decision.

    A zone's class is its likeliest one. A child is present while any zone's class is `child`.
    """
    zones = zones or _zones_in([packet for _, packet in frames])
    if zones is None:
        return []
    times_s = np.array([frame for frame, _ in frames]) / frame_rate_hz

    def stream(kind: StreamKind, values: FloatArray, seat: str | None = None) -> Stream:
        name = kind.removeprefix("reported_") + (f".{seat}" if seat else "")
        return Stream(name, kind, Readings(times_s, values), seat, 1 / frame_rate_hz)

    if zones.mode == INTRUSION:
        return [stream("reported_presence", np.array([_intrusion(p) for _, p in frames]))]
    classes = np.array([_classes(packet, zones) for _, packet in frames])
    classes = classes.reshape(len(frames), len(zones.seats))
    unknown = np.isnan(classes)
    streams = [stream("reported_presence", _in_any_zone(classes > 0, unknown))]
    if zones.mode == CHILD_PRESENCE:
        is_child = classes == SEAT_CLASSES.index("child")
        streams.append(stream("reported_child_present", _in_any_zone(is_child, unknown)))
    for seat, of_seat in zip(zones.seats, classes.T, strict=True):
        if seat:
            streams.append(stream("reported_occupancy", np.minimum(of_seat, 1), seat))
        if seat and zones.mode == CHILD_PRESENCE:
            streams.append(stream("reported_seat_class", of_seat, seat))
    return streams


def _in_any_zone(found: np.ndarray, unknown: np.ndarray) -> FloatArray:
    return np.where(found.any(axis=1), 1.0, np.where(unknown.any(axis=1), np.nan, 0.0))


def _classes(packet: Packet, zones: Zones) -> FloatArray:
    payload = packet.tlvs.get(payloads.ZONE_CLASSES, b"")
    if len(payload) != len(zones.seats) * _CLASS_COUNTS[zones.mode]:
        return np.full(len(zones.seats), np.nan)
    scores = np.frombuffer(payload, "u1").reshape(len(zones.seats), -1)
    best = scores.max(axis=1)
    decided = ((scores == best[:, None]).sum(axis=1) == 1) & (best <= _CERTAIN)
    return np.where(decided, scores.argmax(axis=1), np.nan)


def _intrusion(packet: Packet) -> float:
    """The payload is a count, a level for each box, and then a decision for each."""
    payload = packet.tlvs.get(payloads.INTRUSION, b"")
    boxes = struct.unpack_from("<i", payload)[0] if len(payload) >= 4 else 0
    return float(any(payload[-boxes:])) if boxes > 0 and len(payload) == 4 + 5 * boxes else np.nan


def _zones_in(packets: Sequence[Packet]) -> Zones | None:
    """For a file without its configuration: a zone's probabilities add up to 1."""
    if any(payloads.INTRUSION in packet.tlvs for packet in packets if not packet.in_cabin):
        return Zones(INTRUSION, ())
    for packet in packets:
        scores = np.frombuffer(packet.tlvs.get(payloads.ZONE_CLASSES, b""), "u1")
        for mode, classes in _CLASS_COUNTS.items():
            count, spare = divmod(len(scores), classes)
            if 0 < count <= len(_USUAL_SEATS) and not spare:
                sums = scores.reshape(count, classes).sum(axis=1, dtype=np.int64)
                if (np.abs(sums - _CERTAIN) <= classes).all():
                    return Zones(mode, _USUAL_SEATS[:count])
    return None
