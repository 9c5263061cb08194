"""The twin's control socket: one JSON request and one JSON reply per connection."""

from __future__ import annotations

import contextlib
import json
import selectors
import traceback
from typing import Any

from rig.plan.cabin import Cabin
from rig.twin.crash import describe_crash
from rig.twin.twin import Twin
from rig.twin.wires.wire import listen

_MAX_REQUEST_BYTES = 2**24
_TIMEOUT_S = 5.0


class ControlServer:
    """Serves `TwinControl` on loopback."""

    def __init__(self, twin: Twin) -> None:
        self._twin = twin
        self._listener = listen()
        self.port: int = self._listener.getsockname()[1]
        twin.selector.register(self._listener, selectors.EVENT_READ, self._serve)

    def close(self) -> None:
        self._listener.close()

    def _serve(self) -> None:
        with contextlib.suppress(OSError), self._listener.accept()[0] as line:
            line.settimeout(_TIMEOUT_S)
            with line.makefile("rb") as requests:
                request = requests.readline(_MAX_REQUEST_BYTES)
            try:
                reply = {"result": self._answer(json.loads(request))}
            except (ValueError, KeyError, TypeError) as error:
                reply = {"error": describe_crash(error), "traceback": traceback.format_exc()}
            line.sendall(json.dumps({"schema": 1} | reply).encode() + b"\n")

    def _answer(self, message: dict[str, Any]) -> Any:
        arguments = message["arguments"]
        match message["request"]:
            case "begin":
                self._twin.begin(**arguments)
            case "set_scene":
                self._twin.set_scene(Cabin.model_validate(arguments.pop("cabin")), **arguments)
            case "truth":
                return self._twin.truth()
            case other:
                raise ValueError(f"unknown request {other!r}")
        return None
