"""The module `pylsl`, with one emulator as its whole network."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

from rig.twin.stand_ins.messages import Message, MessageLink


class LostError(RuntimeError):
    """The outlet has gone."""


@dataclass(frozen=True)
class StreamInfo:
    address: str
    fields: Message

    def name(self) -> str:
        return str(self.fields["name"])

    def source_id(self) -> str:
        return str(self.fields["source_id"])

    def channel_count(self) -> int:
        return int(self.fields["channel_count"])

    def nominal_srate(self) -> float:
        return float(self.fields["nominal_srate"])


class StreamInlet:
    def __init__(self, info: StreamInfo, *, recover: bool = True) -> None:
        self._link = MessageLink(info.address)
        self._number = -1

    def open_stream(self, timeout: float) -> None:
        _ask(self._link, "open", timeout)

    def close_stream(self) -> None:
        try:
            self._link.send(op="close")
        finally:
            self._link.close()

    def pull_chunk(self, timeout: float, *, min_samples: int) -> tuple[list[Any], list[float]]:
        samples, stamps = [], []
        for message in self._link.receive(timeout):
            if message["op"] == "lost":
                raise LostError("the stream has been lost")
            if message["op"] == "chunk" and message["number"] > self._number:  # as over TCP
                self._number = message["number"]
                samples += message["samples"]
                stamps += message["stamps"]
        return samples, stamps


class Pylsl:
    StreamInlet = StreamInlet

    def __init__(self, address: str) -> None:
        self._address = address

    def resolve_byprop(self, prop: str, value: str, *, timeout: float) -> list[StreamInfo]:
        link = MessageLink(self._address)
        try:
            fields = _ask(link, "resolve", timeout)
        except TimeoutError:
            return []
        finally:
            link.close()
        return [StreamInfo(self._address, fields)] if fields[prop] == value else []


def _ask(link: MessageLink, request: str, timeout_s: float) -> Message:
    link.send(op=request)
    deadline = time.monotonic() + timeout_s
    while (left_s := deadline - time.monotonic()) > 0:
        for message in link.receive(left_s):
            if message["op"] == request:
                return message
    raise TimeoutError("the operation failed due to a timeout")
