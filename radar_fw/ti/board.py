"""A TI board as a `Source`: commands on one UART, and data by one of two routes."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable
from typing import Any, Protocol

from instruments.base.errors import DeviceError, DeviceUnderTestError
from instruments.base.protocols import Chunk, Identity
from radar_fw.chirp.boards import BOARDS
from radar_fw.chirp.cfg import CfgCommand
from radar_fw.ti.console import Console, HungError
from radar_fw.ti.replies import identity

_log = logging.getLogger(__name__)


class DataRoute(Protocol):
    """The way that a board's measurements take to the host."""

    def arm(self) -> dict[str, Any]:
        """Get ready for a stream that starts next. Returns what decoding needs to know."""

    def read(self) -> Chunk | None: ...

    def check(self) -> None:
        """Raise `DeviceError` if the route itself is broken."""

    def reset_radar(self) -> bool:
        """Pull the radar's reset line, if this route reaches it."""

    def disarm(self) -> None: ...

    def close(self) -> None: ...


class TiBoard:
    def __init__(
        self,
        board: str,
        commands: tuple[CfgCommand, ...],
        console: Console,
        route: DataRoute,
        before_start: Callable[[], None] = lambda: None,
    ) -> None:
        self._board, self._commands = board, commands
        self._console, self._route = console, route
        self._before_start = before_start
        self._streaming = self._has_streamed = False
        self._warnings: list[str] = []

    def identify(self) -> Identity:
        self._route.check()
        try:
            return self._identify()
        except HungError as error:
            if self._has_streamed:  # so this is the right port, and the fault is the radar's
                raise DeviceUnderTestError(str(error)) from error
            self._reset_after(error)
            return self._identify()

    def start(self) -> dict[str, Any]:
        self.stop()
        try:
            settings = self._start()
        except HungError as error:  # also the firmware's answer to a change of antennas
            self._reset_after(error)
            settings = self._start()
        warnings, self._warnings = self._warnings, []
        cfg = "\n".join(map(str, self._commands))
        return {"board": self._board, "cfg": cfg, "warnings": warnings, **settings}

    def read(self) -> Chunk | None:
        chunk = self._route.read()
        if chunk is None:
            self._console.check_running()
        else:
            self._has_streamed = True
        return chunk

    def stop(self) -> None:
        if not self._streaming:
            return
        self._streaming = False
        with contextlib.ExitStack() as afterwards:
            afterwards.callback(self._route.disarm)
            self._console.ask("sensorStop")

    def close(self) -> None:
        with contextlib.suppress(DeviceError):
            self.stop()
        self._route.close()
        self._console.close()

    def _identify(self) -> Identity:
        self._console.wake()
        fields, board = self._console.version(), BOARDS[self._board]
        platform = fields.get("Platform", board.platform)
        if platform[:4].lower() != board.platform[:4].lower():  # AOP builds call themselves 64xx
            raise DeviceError(f"the radar is an {platform}, but the bench file names {board.name}")
        return identity(fields, board.name)

    def _start(self) -> dict[str, Any]:
        sdk_version = self._identify().firmware
        self._console.ask("sensorStop")
        self._console.configure(self._commands, sdk_version)
        settings = self._route.arm()  # first, since nothing but the byte count marks a frame
        self._before_start()
        self._streaming = True
        self._console.run("sensorStart")
        return settings

    def _reset_after(self, error: HungError) -> None:
        if not self._route.reset_radar():
            raise error
        _log.warning("reset the radar to try again: %s", error)
        self._warnings.append(f"the radar had to be reset before it would start: {error}")
