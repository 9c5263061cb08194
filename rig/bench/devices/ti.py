"""The bench entry of TI's radar boards."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from instruments.base.errors import InputError
from rig.bench.radar import RadarEntry
from rig.model import error_at, suggestion
from rig.shipped import CONFIGS

if TYPE_CHECKING:
    from instruments.base.clock import Clock
    from instruments.base.protocols import Decoded, RawCapture
    from radar_fw.chirp.cfg import Command
    from radar_fw.chirp.config import ChirpConfig
    from radar_fw.ti.board import DataRoute, TiBoard

UdpAddress = Annotated[str, Field(pattern=r"^[\w.-]+:\d{1,5}$")]


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    return host, int(port)


class TiEntry(RadarEntry):
    """A TI board, with raw samples through a DCA1000."""

    driver: Literal["awr1642", "iwr6843isk", "awr6843aop"]
    config: str | None = None
    """A `.cfg` file, or the name of a shipped one. Left out, the board's own for vital signs."""
    port: str | None = None
    """The command UART."""
    card_address: UdpAddress | None = None
    """Where the DCA1000 takes commands, as `address:port`."""
    host_address: UdpAddress | None = None
    """Where the DCA1000 sends its replies, as `address:port`."""
    host_data_port: int | None = Field(default=None, gt=0, lt=65536)
    """The port of that same address to which the DCA1000 sends samples."""
    packet_delay_us: float = Field(default=25, ge=5, le=500)
    """The DCA1000's pause after each packet. A longer one helps a host that loses packets."""
    receive_buffer_mb: float = Field(default=32, gt=0, le=1024)
    """The socket buffer to ask for. The system may grant less; `rig doctor` tells."""
    timeout_s: float = Field(default=5, gt=0)
    """How long to wait for the answer to a command."""

    @field_validator("config")
    @classmethod
    def _find_config(cls, name: str | None, info: ValidationInfo) -> str | None:
        folder = (info.context or {}).get("folder")
        if name is None or folder is None:
            return name
        for spelling in (name, name.replace("\\", "/")):
            if (path := folder / Path(spelling).expanduser()).is_file():
                return str(path.resolve())
        shipped = [file.stem for file in CONFIGS.glob("*.cfg")]
        if name not in shipped:
            raise ValueError(f"{name}: no such file or shipped name; {suggestion(name, shipped)}")
        return name

    @model_validator(mode="after")
    def _config_can_run(self, info: ValidationInfo) -> Self:
        if (info.context or {}).get("folder") is not None:  # a stored copy's file may be gone
            try:
                self._check_config()
            except InputError as error:
                raise error_at("config", str(error)) from None
        return self

    @property
    def config_path(self) -> Path:
        name = self.config or f"{self.driver}-vitals"
        shipped = CONFIGS / f"{name}.cfg"
        return shipped if shipped.parent == CONFIGS and shipped.is_file() else Path(name)

    @property
    def commands(self) -> tuple[Command, ...]:
        from radar_fw.chirp.cfg import read_commands

        return read_commands(self.config_path)

    @property
    def chirp(self) -> ChirpConfig:
        from radar_fw.chirp.cfg import read_cfg

        return read_cfg(self.config_path)

    @property
    def frame_rate_hz(self) -> float:
        return self.chirp.frame_rate_hz

    @property
    def carrier_hz(self) -> float:
        return self.chirp.carrier_hz

    @property
    def max_range_m(self) -> float:
        return self.chirp.max_range_m

    @property
    def data_rate_bytes_s(self) -> float:
        return self.chirp.data_rate_bytes_s

    def address_keys(self) -> tuple[str, ...]:
        return ("port", "card_address", "host_address", "host_data_port")

    def open(self, clock: Clock) -> TiBoard:
        from instruments.transports.serial import SerialLink
        from radar_fw.ti.board import TiBoard
        from radar_fw.ti.console import BAUD, Console

        self._check_config()
        with contextlib.ExitStack() as on_failure:
            link = SerialLink(str(self.port), BAUD)
            on_failure.callback(link.close)
            route = self._open_card(on_failure)
            board = TiBoard(self.driver, self.commands, Console(link, self.timeout_s), route)
            on_failure.pop_all()
        return board

    @classmethod
    def decode(cls, raw: RawCapture) -> Decoded:
        from radar_fw.dca1000.capture import decode_capture

        return decode_capture(raw)

    def _open_card(self, on_failure: contextlib.ExitStack) -> DataRoute:
        from instruments.transports.udp import UdpLink
        from radar_fw.dca1000.card import Dca1000
        from radar_fw.dca1000.route import CardRoute

        card, host = split_address(str(self.card_address)), split_address(str(self.host_address))
        commands = UdpLink(host, card)
        on_failure.callback(commands.close)
        data = UdpLink((host[0], self.host_data_port or 0), card, int(self.receive_buffer_mb * 1e6))
        on_failure.callback(data.close)
        return CardRoute(Dca1000(commands, data, self.packet_delay_us, self.timeout_s), self.chirp)

    def _check_config(self) -> None:
        from radar_fw.chirp import rules
        from radar_fw.chirp.boards import BOARDS
        from radar_fw.dca1000.protocol import capacity_bytes_s

        chirp = self.chirp
        violations = [
            *rules.command_violations(self.commands),
            *rules.chip_violations(chirp, BOARDS[self.driver]),
            *rules.capture_violations(chirp, capacity_bytes_s(self.packet_delay_us)),
        ]
        if violations:
            raise InputError(f"{self.config_path}: " + ". ".join(map(str, violations)))


ENTRIES = (TiEntry,)
