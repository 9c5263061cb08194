"""The bench entry of TI's radar boards."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from instruments.base.errors import InputError
from rig.bench import ti_config
from rig.bench.radar import FmcwEntry
from rig.model import error_at

if TYPE_CHECKING:
    from dsp.signals import StreamKind
    from instruments.base.clock import Clock
    from instruments.base.protocols import Decoded, RawCapture
    from radar_fw.chirp.config import ChirpConfig
    from radar_fw.firmware.boot_pins import BootPins
    from radar_fw.firmware.image import Flashed
    from radar_fw.ti.board import DataRoute, TiBoard
    from radar_fw.tlv.zones import Zones

UdpAddress = Annotated[str, Field(pattern=r"^[\w.-]+:\d{1,5}$")]
ZoneSeat = Literal["driver", "passenger", "rear_left", "rear_middle", "rear_right"]

_CARD_KEYS = ("card_address", "host_address", "host_data_port")
_PROVIDES: dict[str, tuple[StreamKind, ...]] = {
    "adc": ("radar",),
    "demo": ("point_cloud",),
    "vital_signs_lab": ("radar", "reported_heart_rate", "reported_breathing_rate"),
    "vital_signs_tracking": ("point_cloud", "reported_heart_rate", "reported_breathing_rate"),
    "in_cabin": ("point_cloud",),
}


def split_address(address: str | None) -> tuple[str, int]:
    host, _, port = str(address).rpartition(":")
    return host, int(port)


class TiEntry(FmcwEntry):
    """A TI board: raw samples through a DCA1000, or a firmware's own output over its data UART."""

    driver: ti_config.BoardName
    output: ti_config.Output = "adc"
    """`adc` for raw samples, or else the firmware whose packets the data UART carries."""
    config: str | Path | None = None
    """A `.cfg` file, or the name of a shipped one. Left out, the one for this board and output."""
    port: str | None = None
    """The command UART."""
    data_port: str | None = None
    """The data UART."""
    data_baud: int | None = Field(default=None, gt=0)
    """The data UART's rate. Left out, the one that the board has after its `config`."""
    zone_seats: tuple[ZoneSeat | None, ...] | None = None
    """The seat of each zone of the AWRL6844's in-cabin firmware, from zone 0; `null` for a zone
    that is no seat. Left out: driver, passenger, then the rear from the left."""
    rates_by: Literal["fft", "autocorrelation", "peak_count", "harmonic"] = "fft"
    """Which of the vital-signs lab's estimates count as its rates."""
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
    relay_port: str | None = None
    """A USB relay on the SOP2 jumper and the reset button, to flash and reset unattended."""

    @field_validator("config")
    @classmethod
    def _find_config(cls, name: str | Path | None, info: ValidationInfo) -> str | Path | None:
        folder = (info.context or {}).get("folder")
        try:
            return ti_config.locate_config(str(name), folder) if name and folder else name
        except InputError as error:
            raise ValueError(str(error)) from None

    @model_validator(mode="after")
    def _can_run(self, info: ValidationInfo) -> Self:
        for key in {"data_port", *_CARD_KEYS} - set(self.address_keys()):
            if getattr(self, key) is not None:
                raise error_at(key, f"`output: {self.output}` does not use this; change either")
        if (info.context or {}).get("folder") is not None:  # a stored copy's file may be gone
            try:
                self._check_config()
            except InputError as error:
                raise error_at("config", str(error)) from None
        return self

    @property
    def config_path(self) -> Path:
        usual = f"{self.driver}-{'vitals' if self.output == 'adc' else self.output}"
        if self.config is None and usual.replace("_", "-") not in ti_config.shipped_configs():
            raise InputError("give `config`: no .cfg is shipped for this board and output")
        return ti_config.config_path(self.config or usual.replace("_", "-"))

    @property
    def chirp(self) -> ChirpConfig:
        from radar_fw.chirp.cfg import read_cfg

        return read_cfg(self.config_path)

    @property
    def data_rate_bytes_s(self) -> float:
        return super().data_rate_bytes_s if self.output == "adc" else self.uart_baud / 10

    @property
    def uart_baud(self) -> int:
        """The data UART's rate."""
        return self.data_baud or ti_config.usual_data_baud(self.config_path, self.driver)

    def address_keys(self) -> tuple[str, ...]:
        return ("port", *_CARD_KEYS) if self.output == "adc" else ("port", "data_port")

    def provides(self) -> frozenset[StreamKind]:
        zones = self._zones()
        return frozenset((*_PROVIDES[self.output], *(zones.kinds if zones else ())))

    def open(self, clock: Clock) -> TiBoard:
        from instruments.transports.serial import SerialLink
        from radar_fw.chirp.commands import read_commands
        from radar_fw.ti.board import TiBoard
        from radar_fw.ti.console import BAUD, Console
        from radar_fw.ti.dialects import Dialect, LowPowerDialect, Sdk3Dialect

        self._check_config()
        commands = read_commands(self.config_path)
        dialect: Dialect = Sdk3Dialect(commands, self.output)
        if self.driver == "awrl6844":
            dialect = LowPowerDialect(commands, partial(clock.sleep, self.chirp.frame_period_s))
        press_reset = partial(self._press_reset, clock) if self.relay_port else None
        with contextlib.ExitStack() as on_failure:
            console = Console(SerialLink(str(self.port), BAUD), self.timeout_s)
            on_failure.callback(console.close)
            route = self._open_route(on_failure)
            on_failure.pop_all()
        return TiBoard(self.driver, dialect, console, route, self.slot(clock), press_reset)

    @classmethod
    def decode(cls, raw: RawCapture) -> Decoded:
        from radar_fw.dca1000 import capture
        from radar_fw.tlv import route

        raw_samples = raw.settings["output"] == "adc"
        return capture.decode_capture(raw) if raw_samples else route.decode_capture(raw)

    def check_firmware(self, image: Path) -> None:
        from radar_fw.firmware.image import read_image

        self._check_flashable(image)
        read_image(image)
        if self.port is not None and self.relay_port is None:  # a twin brings its own relay
            raise InputError(
                "flashing in a run needs the radar's `relay_port`; or use `rig flash` beforehand"
            )

    def flash(
        self,
        image: Path,
        clock: Clock,
        by_hand: BootPins | None = None,
        progress: Callable[[int], None] = lambda written: None,
    ) -> Flashed:
        """`by_hand` sets the boot pins where there is no relay."""
        from instruments.transports.serial import SerialLink
        from radar_fw.firmware import boot_pins, bootloader, flashing
        from radar_fw.firmware.image import read_image

        self._check_flashable(image)
        with contextlib.ExitStack() as stack:
            pins = by_hand
            if self.relay_port is not None or pins is None:
                self.check_firmware(image)
                relay = SerialLink(str(self.relay_port), boot_pins.RELAY_BAUD)
                pins = boot_pins.RelayPins(stack.enter_context(contextlib.closing(relay)), clock)
            port = partial(SerialLink, str(self.port), bootloader.BAUD)
            return flashing.flash(read_image(image), port, pins, self.timeout_s, progress)

    def _check_flashable(self, image: Path) -> None:
        if self.driver == "awrl6844":
            raise InputError(f"{image}: the rig cannot flash an AWRL6844; use TI's UniFlash")

    def _press_reset(self, clock: Clock) -> None:
        from instruments.transports.serial import SerialLink
        from radar_fw.firmware.boot_pins import RELAY_BAUD, RelayPins

        with contextlib.closing(SerialLink(str(self.relay_port), RELAY_BAUD)) as relay:
            RelayPins(relay, clock).restart(flashing=False)

    def _zones(self) -> Zones | None:
        from radar_fw.chirp.commands import read_commands
        from radar_fw.tlv.zones import zones_of

        if (self.driver, self.output) != ("awrl6844", "in_cabin"):
            return None
        return zones_of(read_commands(self.config_path), self.zone_seats)

    def _open_route(self, on_failure: contextlib.ExitStack) -> DataRoute:
        from instruments.transports.serial import SerialLink
        from instruments.transports.udp import UdpLink
        from radar_fw.dca1000.card import Dca1000
        from radar_fw.dca1000.route import CardRoute
        from radar_fw.tlv.route import UartRoute

        chirp = self.chirp
        if self.output != "adc":
            link = SerialLink(str(self.data_port), self.uart_baud)
            return UartRoute(link, self.output, chirp.frame_rate_hz, self.rates_by, self._zones())
        card, host = split_address(self.card_address), split_address(self.host_address)
        commands = UdpLink(host, card)
        on_failure.callback(commands.close)
        data = UdpLink((host[0], self.host_data_port or 0), card, int(self.receive_buffer_mb * 1e6))
        return CardRoute(Dca1000(commands, data, self.packet_delay_us, self.timeout_s), chirp)

    def _check_config(self) -> None:
        path, links = self.config_path, (self.packet_delay_us, self.uart_baud)
        if broken := ti_config.violations(path, self.driver, self.output, *links):
            demo_refuses = any(rule.startswith("demo-") for rule in broken)
            if demo_refuses and self.output == "adc" and self.driver != "awrl6844":
                command = f"rig chirp {path.name} --board {self.driver} --write NEW.cfg"
                broken.append(f"`{command}` saves the nearest chirps that the demo runs")
            raise InputError(f"{path}: " + ". ".join(broken))
        if self._zones() is None and self.zone_seats is not None:
            raise InputError("only the AWRL6844's in-cabin firmware has zones; remove `zone_seats`")


ENTRIES = (TiEntry,)
