"""A device's HTTP server, on loopback: one request for each connection."""

from __future__ import annotations

import contextlib
import re
import selectors
import socket
from collections.abc import Callable
from functools import partial

from rig.twin.wires.wire import LOOPBACK, Wire, WireContext, accept, listen, receive

OnRequest = Callable[[str, str, bytes], tuple[int, str]]
"""Takes a request's method, target and body, and returns the status and the text of the reply."""


class HttpServer(Wire):
    def __init__(
        self, context: WireContext, selector: selectors.BaseSelector, on_request: OnRequest
    ) -> None:
        super().__init__(context, selector)
        self._on_request = on_request
        self._received: dict[socket.socket, bytearray] = {}
        self._replies: dict[socket.socket, tuple[float, bytes]] = {}
        self._plugged = True
        self._listener = listen()
        selector.register(self._listener, selectors.EVENT_READ, self._accept)
        self.url = f"http://{LOOPBACK}:{self._listener.getsockname()[1]}"

    def deliver(self, now_s: float) -> None:
        for host, (due_s, reply) in list(self._replies.items()):
            if due_s <= now_s:
                with contextlib.suppress(OSError):
                    host.sendall(reply)
                self._disconnect(host)

    def discard(self) -> None:
        for host in list(self._received):
            self._disconnect(host)

    def set_plugged(self, plugged: bool) -> None:
        self._plugged = plugged
        if not plugged:
            self.discard()

    def close(self) -> None:
        super().close()
        self._listener.close()

    def _accept(self) -> None:
        if host := accept(self._listener, self._plugged):
            self._selector.register(host, selectors.EVENT_READ, partial(self._read, host))
            self._received[host] = bytearray()

    def _read(self, host: socket.socket) -> None:
        if (received := self._received.get(host)) is None or (data := receive(host)) is None:
            return
        if not data:
            self._disconnect(host)
            return
        received += data
        head, ended, body = bytes(received).partition(b"\r\n\r\n")
        length = re.search(rb"(?im)^content-length:\s*(\d+)", head)
        if not ended or len(body) < (int(length[1]) if length else 0) or not self._context.answers:
            return
        method, target, *_ = [*head.decode(errors="replace").split(), "", ""]
        status, text = self._on_request(method, target, body)
        late = self._context.spend("late_reply")
        reply = f"HTTP/1.0 {status} -\r\nContent-Length: {len(text.encode())}\r\n\r\n{text}"
        self._replies[host] = (self._context.now_s + (late.delay_s if late else 0), reply.encode())

    def _disconnect(self, host: socket.socket) -> None:
        self._selector.unregister(host)
        host.close()
        del self._received[host]
        self._replies.pop(host, None)
