"""A stand-in for Infineon's SDK, whose device is the twin's board.

The real board's USB protocol is not public, so this link is our own: requests are lines of JSON,
and whatever comes back travels in TI's packets, with a CRC as on USB. Samples come in slices,
and `get_next_frame` collects them as the SDK's `DeviceFmcwBase.cpp` does.
"""

from __future__ import annotations

import json
import math
import struct
import time
import zlib
from collections import deque
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from instruments.transports.serial import SerialLink
from radar_fw.infineon.bgt60 import Sdk
from radar_fw.infineon.settings import TOP_COUNT
from radar_fw.tlv.framing import Packet, PacketScanner, encode_packet

ANSWER, SLICE = 1, 2

_CRC = 3
_BAUD = 921_600


class ErrorTimeout(Exception):
    pass


class ErrorFrameAcquisitionFailed(Exception):
    pass


def encode(kind: int, number: int, payload: bytes) -> bytes:
    return encode_packet(Packet(0, 0, 0, number, {kind: payload, _CRC: _crc(number, payload)}))


def _crc(number: int, payload: bytes) -> bytes:
    return struct.pack("<I", zlib.crc32(payload, number))


def stand_in_sdk(port: str, timeout_s: float) -> Sdk:
    return Sdk(partial(DeviceFmcw, port, timeout_s), dict, dict)


class DeviceFmcw:
    """The methods that the driver calls, under the SDK's names."""

    def __init__(self, port: str, timeout_s: float, uuid: str) -> None:
        self._link, self._timeout_s, self._uuid = SerialLink(port, _BAUD), timeout_s, uuid
        self._scanner = PacketScanner()
        self._packets: deque[Packet] = deque()
        self._shape, self._next_slice = (0, 0, 0), 0
        self._rest = b""  # of a slice that reaches into the next frame

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._link.close()

    def get_board_uuid(self) -> str:
        return self._uuid

    def get_firmware_information(self) -> dict[str, Any]:
        return self._ask("firmware")

    def create_simple_sequence(self, config: dict[str, Any]) -> dict[str, Any]:
        return config

    def set_acquisition_sequence(self, sequence: dict[str, Any]) -> None:
        chirp = sequence["chirp"]
        self._shape = (chirp["rx_mask"].bit_count(), sequence["num_chirps"], chirp["num_samples"])
        self._ask("sequence", **sequence)

    def start_acquisition(self) -> None:
        self._ask("start")
        self._next_slice, self._rest = 0, b""

    def stop_acquisition(self) -> None:
        self._ask("stop")

    def get_next_frame(self, timeout_ms: int) -> list[NDArray[np.float32]]:
        """On a timeout, the slices that were already taken are gone."""
        deadline = time.monotonic() + timeout_ms / 1000
        frame_bytes = 2 * math.prod(self._shape)
        taken, self._rest = self._rest, b""
        while len(taken) < frame_bytes:
            packet = self._receive(SLICE, deadline - time.monotonic())
            if packet.frame > self._next_slice:
                raise ErrorFrameAcquisitionFailed(f"slice {self._next_slice} did not arrive")
            if packet.frame == self._next_slice:
                self._next_slice += 1
                taken += packet.tlvs[SLICE]
        self._rest = taken[frame_bytes:]
        receivers, chirps, samples = self._shape
        counts = np.frombuffer(taken[:frame_bytes], "<u2").reshape(chirps, samples, receivers)
        return [counts.transpose(2, 0, 1) * np.float32(2 / TOP_COUNT) - 1]

    def _ask(self, request: str, **arguments: Any) -> dict[str, Any]:
        self._link.write(json.dumps([request, arguments]).encode() + b"\n")
        answer: dict[str, Any] = json.loads(self._receive(ANSWER, self._timeout_s).tlvs[ANSWER])
        return answer

    def _receive(self, kind: int, timeout_s: float) -> Packet:
        deadline = time.monotonic() + timeout_s
        while True:
            while self._packets:
                tlvs = (packet := self._packets.popleft()).tlvs
                if kind in tlvs and tlvs.get(_CRC) == _crc(packet.frame, tlvs[kind]):
                    return packet
            data = self._link.read(max(0.0, deadline - time.monotonic()))
            if not data:
                raise ErrorTimeout("the board does not answer")
            self._packets.extend(self._scanner.feed(data))
