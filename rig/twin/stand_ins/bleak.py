"""`bleak.BleakClient`, connected to an emulator."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import Callable
from typing import Any

from instruments.base.errors import DeviceError
from rig.twin.stand_ins.messages import Message, MessageLink

_POLL_S = 0.002
_CONNECT_S = 3.0  # an emulator answers at once or never


class BleakError(Exception):
    pass


class BleakClient:
    def __init__(self, address_or_ble_device: str, *, timeout: float = 30) -> None:
        self._link = MessageLink(address_or_ble_device)
        self._timeout_s = min(timeout, _CONNECT_S)
        self._callbacks: dict[str, Callable[[Any, bytearray], None]] = {}
        self._answers: asyncio.Queue[Message] = asyncio.Queue()
        self._listener = asyncio.create_task(self._listen())

    @property
    def is_connected(self) -> bool:
        return not self._listener.done()

    async def connect(self) -> None:
        await asyncio.wait_for(self._request(op="connect"), self._timeout_s)

    async def pair(self) -> None:
        await self._request(op="pair")

    async def disconnect(self) -> None:
        self._listener.cancel()
        await asyncio.wait([self._listener])
        self._link.close()

    async def read_gatt_char(self, char_specifier: str) -> bytearray:
        return bytearray.fromhex((await self._request(op="read", uuid=char_specifier))["data"])

    async def write_gatt_char(
        self, char_specifier: str, data: bytes, response: bool | None = None
    ) -> None:
        await self._request(op="write", uuid=char_specifier, data=data.hex())

    async def start_notify(
        self, char_specifier: str, callback: Callable[[Any, bytearray], None]
    ) -> None:
        self._callbacks[char_specifier] = callback

    async def _request(self, **message: Any) -> Message:
        if not self.is_connected:
            raise ConnectionError("not connected")
        self._link.send(**message)
        answer = await self._answers.get()
        if "error" in answer:
            raise BleakError(answer["error"])
        return answer

    async def _listen(self) -> None:
        with contextlib.suppress(DeviceError):
            while True:
                for message in self._link.receive(0):
                    if message["op"] == "disconnected":
                        return
                    if message["op"] == "answer":
                        self._answers.put_nowait(message)
                    elif callback := self._callbacks.get(message["uuid"]):
                        callback(message["uuid"], bytearray.fromhex(message["data"]))
                await asyncio.sleep(_POLL_S)
