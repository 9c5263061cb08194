"""How a stand-in and its emulator talk: lines of JSON, each with a checksum as a radio has."""

import json
import zlib
from typing import Any

from instruments.transports.serial import SerialLink
from rig.bench.stand_ins import PREFIX

Message = dict[str, Any]


def encode(**message: Any) -> bytes:
    body = json.dumps(message).encode()
    return b"\n%08x%b\n" % (zlib.crc32(body), body)


def split(data: bytes) -> tuple[list[Message], bytes]:
    """The sound messages in `data`, and the start of the next."""
    *lines, rest = data.split(b"\n")
    sound = [line[8:] for line in lines if line[:8] == b"%08x" % zlib.crc32(line[8:])]
    return [json.loads(body) for body in sound], rest


class MessageLink:
    def __init__(self, address: str) -> None:
        self._link = SerialLink(address.removeprefix(PREFIX), 115_200)
        self._rest = b""

    def send(self, **message: Any) -> None:
        self._link.write(encode(**message))

    def receive(self, timeout_s: float) -> list[Message]:
        messages, self._rest = split(self._rest + self._link.read(timeout_s))
        return messages

    def close(self) -> None:
        self._link.close()
