"""One Bluetooth Low Energy device through bleak, without asyncio showing."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import re
from collections import defaultdict
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from instruments.base.errors import DeviceError

_Result = TypeVar("_Result")

_log = logging.getLogger(__name__)

_NEEDS_PAIRING = re.compile(r"insufficient (authentication|encryption)|not paired", re.IGNORECASE)
_CONNECT_S = 20.0
_REPLY_S = 3.0


def bleak_client() -> Callable[..., Any]:
    try:
        from bleak import BleakClient
    except ImportError as error:
        raise DeviceError("Bluetooth needs bleak: pip install 'vitalrig[polar]'") from error
    client: Callable[..., Any] = BleakClient
    return client


class GattLink:
    """A blocking connection to one Bluetooth Low Energy device.

    The event loop runs, in a thread of its own, only while a call is waiting on it. A device
    that refuses a request for lack of pairing is paired, and asked again.
    """

    def __init__(self, address: str, client_class: Callable[..., Any]) -> None:
        self.name = address
        self._thread = ThreadPoolExecutor(1, "gatt")
        self._loop = asyncio.new_event_loop()
        self._notified: dict[str, asyncio.Queue[bytes]] = defaultdict(asyncio.Queue)
        self._client: Any = None

        async def connect() -> None:
            self._client = client_class(address, timeout=_CONNECT_S)
            await self._client.connect()

        try:
            self._run("connecting", connect, _CONNECT_S + _REPLY_S)
        except BaseException:
            self.close()
            raise

    def read(self, uuid: str) -> bytes:
        return bytes(self._request("reading", lambda: self._client.read_gatt_char(uuid)))

    def write(self, uuid: str, data: bytes) -> None:
        self._request("writing", lambda: self._client.write_gatt_char(uuid, data, response=True))

    def subscribe(self, uuid: str) -> None:
        def keep(_: object, data: bytearray) -> None:
            self._notified[uuid].put_nowait(bytes(data))

        self._request("subscribing", lambda: self._client.start_notify(uuid, keep))

    def receive(self, uuid: str, timeout_s: float) -> bytes | None:
        """The oldest notification of a subscribed characteristic, or None on timeout."""

        async def take() -> bytes | None:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(timeout_s):
                    return await self._notified[uuid].get()
            if not self._client.is_connected:
                raise ConnectionError("it disconnected")
            return None

        return self._run("listening", take, None)

    def discard_input(self, uuid: str) -> None:
        self._notified.pop(uuid, None)

    def close(self) -> None:
        if not self._loop.is_closed():
            with contextlib.suppress(DeviceError):
                self._run("disconnecting", lambda: self._client.disconnect())
            self._thread.shutdown()
            self._loop.close()

    def _request(self, doing: str, work: Callable[[], Coroutine[Any, Any, _Result]]) -> _Result:
        try:
            return self._run(doing, work)
        except DeviceError as error:
            if not _NEEDS_PAIRING.search(str(error.__cause__)):
                raise
        _log.info("%s: pairing, since the device asks for it", self.name)
        try:
            self._run("pairing", self._client.pair, _CONNECT_S)
            return self._run(doing, work)
        except DeviceError as error:
            raise DeviceError(
                f"{self.name}: needs pairing, which failed ({error.__cause__}); pair it in this "
                "computer's Bluetooth settings"
            ) from error

    def _run(
        self,
        doing: str,
        work: Callable[[], Coroutine[Any, Any, _Result]],
        timeout_s: float | None = _REPLY_S,
    ) -> _Result:
        def run() -> _Result:
            return self._loop.run_until_complete(asyncio.wait_for(work(), timeout_s))

        try:
            return self._thread.submit(run).result()
        except Exception as error:  # each of bleak's back ends has errors of its own
            raise DeviceError(
                f"{self.name}: {doing} failed ({str(error) or 'no answer'}); check that the "
                "device is awake, in range, and not connected to a phone"
            ) from error
