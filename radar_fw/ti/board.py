"""A TI board as a `Source`: commands on one UART, and data by one of two routes."""

from __future__ import annotations

import contextlib
import logging
import re
from collections.abc import Callable
from typing import Any, Protocol

from instruments.base.errors import DeviceError, DeviceUnderTestError
from instruments.base.protocols import Chunk, Identity
from radar_fw.chirp.boards import BOARDS
from radar_fw.chirp.multiplex import AT_ONCE, Slot
from radar_fw.ti.console import Console, HungError
from radar_fw.ti.dialects import Dialect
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
    """Configures, starts and stops a board.

    Args:
        board: A key of `BOARDS`.
        dialect: The configuration, and how this board's firmware takes it.
        console: The command UART.
        route: The way of the measurements.
        slot: When to start.
        press_reset: Resets the board and waits for it, where the route cannot.
    """

    def __init__(
        self,
        board: str,
        dialect: Dialect,
        console: Console,
        route: DataRoute,
        slot: Slot = AT_ONCE,
        press_reset: Callable[[], None] | None = None,
    ) -> None:
        self._board, self._dialect = board, dialect
        self._console, self._route = console, route
        self._slot, self._press_reset = slot, press_reset
        self._streaming = self._has_streamed = False
        self._configured_boot: int | None = None  # of `Console.boots`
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
            settings = self._slot.keep(self._start, self.stop)
        except HungError as error:  # also the firmware's answer to a change of antennas
            self._reset_after(error)
            settings = self._slot.keep(self._start, self.stop)
        warnings, self._warnings = self._warnings, []
        cfg = "\n".join(map(str, self._dialect.commands))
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
            self._console.ask(self._dialect.stop_line)

    def close(self) -> None:
        with contextlib.suppress(DeviceError):
            self.stop()
        self._route.close()
        self._console.close()

    def _identify(self) -> Identity:
        self._console.wake()
        fields, board = self._console.version(), BOARDS[self._board]
        platform = fields.get("Platform")
        if platform and not re.search(board.platform, platform, re.IGNORECASE):
            raise DeviceError(f"the radar is an {platform}, but the bench file names {board.name}")
        return identity(fields, board.name)

    def _start(self) -> dict[str, Any]:
        console, dialect = self._console, self._dialect
        sdk_version = self._identify().firmware
        if dialect.configures_once and self._configured_boot == console.boots:
            settings = self._arm()
            if console.ask("sensorStart 0").outcome == "done":
                return settings
        if dialect.configures_once and self._press_reset:  # another program may have configured it
            self._press_reset()
            console.wake()
        dialect.configure(console, sdk_version)
        settings = self._arm()
        try:
            console.run(dialect.start_line)
        except HungError as error:
            self._streaming = False
            raise HungError(f"{error}; {dialect.cause_of_hang(str(error))}") from error
        self._configured_boot = console.boots
        return settings

    def _arm(self) -> dict[str, Any]:
        settings = self._route.arm()  # first, since nothing but the byte count marks a frame
        self._slot.wait()
        self._streaming = True
        return settings

    def _reset_after(self, error: HungError) -> None:
        if not self._route.reset_radar():
            if self._press_reset is None:
                raise error
            self._press_reset()
        self._configured_boot = None
        _log.warning("reset the radar to try again: %s", error)
        self._warnings.append(f"the radar had to be reset before it would start: {error}")
