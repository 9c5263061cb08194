"""An instrument's raw SCPI socket, on loopback."""

from __future__ import annotations

import contextlib
import math
import selectors
import socket
from collections import deque
from dataclasses import dataclass, field
from functools import partial

from rig.twin.wires.scpi_parser import CommandSet, NotYet, ScpiCommand, take_message
from rig.twin.wires.wire import LOOPBACK, Wire, WireContext, accept, listen, receive


@dataclass
class _Session:
    unparsed: bytes = b""
    waiting: deque[ScpiCommand | None] = field(default_factory=deque)  # None ends a message
    answers: list[str] = field(default_factory=list)
    outgoing: deque[tuple[float, bytes]] = field(default_factory=deque)


class ScpiServer(Wire):
    """Serves a `CommandSet` to any number of connections. `resource` is what PyVISA opens."""

    def __init__(
        self, context: WireContext, selector: selectors.BaseSelector, commands: CommandSet
    ) -> None:
        super().__init__(context, selector)
        self.commands = commands
        self._sessions: dict[socket.socket, _Session] = {}
        self._plugged = True
        self._poll_due_s = math.inf
        self._listener = listen()
        selector.register(self._listener, selectors.EVENT_READ, self._accept)
        self.resource = f"TCPIP::{LOOPBACK}::{self._listener.getsockname()[1]}::SOCKET"

    def expect_poll(self, within_s: float) -> None:
        """Hold time from then on, until a host that is polling has sent its next message."""
        self._poll_due_s = self._context.now_s + within_s

    def holds_time(self) -> bool:
        if self._context.now_s >= self._poll_due_s and self._context.answers:
            self._await_host()
        else:
            self._awaited_since_s = None
        return self._waiting_for_host

    def deliver(self, now_s: float) -> None:
        for host, session in list(self._sessions.items()):
            self._execute(session)
            while session.outgoing and session.outgoing[0][0] <= now_s:
                with contextlib.suppress(OSError):
                    host.sendall(session.outgoing.popleft()[1])

    def discard(self) -> None:
        for host in list(self._sessions):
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
            self._sessions[host] = _Session()

    def _read(self, host: socket.socket) -> None:
        if (session := self._sessions.get(host)) is None or (data := receive(host)) is None:
            return
        if not data:
            self._disconnect(host)
        elif self._context.answers:
            self._poll_due_s = math.inf
            session.unparsed += data
            while message := take_message(session.unparsed):
                session.waiting.extend([*message[0], None])
                session.unparsed = session.unparsed[message[1] :]
            self._execute(session)

    def _execute(self, session: _Session) -> None:
        while session.waiting:
            if (command := session.waiting[0]) is None:
                self._answer(session)
            else:
                try:
                    answer = self.commands.execute(command)
                except NotYet:
                    return
                if answer is not None:
                    session.answers.append(answer)
            session.waiting.popleft()

    def _answer(self, session: _Session) -> None:
        if session.answers:
            late = self._context.spend("late_reply")
            due_s = self._context.now_s + (late.delay_s if late else 0.0)
            if late:
                self._poll_due_s = math.inf
            session.outgoing.append((due_s, ";".join(session.answers).encode() + b"\n"))
            session.answers.clear()

    def _disconnect(self, host: socket.socket) -> None:
        self._selector.unregister(host)
        host.close()
        del self._sessions[host]
        self._poll_due_s = math.inf
