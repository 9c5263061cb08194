"""Finds a TI board's `.cfg`, and holds it against the board and the links."""

from __future__ import annotations

from pathlib import Path
from typing import Literal, TypeAlias

from instruments.base.errors import InputError
from rig.model import suggestion
from rig.shipped import CONFIGS

BoardName: TypeAlias = Literal["awr1642", "iwr6843isk", "awr6843aop", "awrl6844"]
Output: TypeAlias = Literal["adc", "demo", "vital_signs_lab", "vital_signs_tracking", "in_cabin"]

_LOW_POWER_OUTPUTS = ("adc", "demo", "in_cabin")
_DATA_BAUD, _LOW_POWER_DATA_BAUD = 921_600, 1_250_000


def shipped_configs() -> dict[str, Path]:
    return {file.stem: file for file in CONFIGS.glob("*.cfg")}


def locate_config(name: str, folder: Path) -> str | Path:
    """The whole path of a file, or else the name of a shipped configuration."""
    for spelling in (name, name.replace("\\", "/")):
        if (path := folder / Path(spelling).expanduser()).is_file():
            return path.resolve()
    if name not in shipped_configs():
        remedy = suggestion(Path(name).stem, shipped_configs())
        raise InputError(f"{name}: no such file or shipped name; {remedy}")
    return name


def config_path(located: str | Path) -> Path:
    return shipped_configs().get(str(located), Path(located))


def usual_data_baud(path: Path, board: BoardName) -> int:
    """The rate of the data UART once this configuration has been sent."""
    from radar_fw.chirp.commands import read_commands, setting

    commands = read_commands(path)
    if board == "awrl6844":
        return int(setting(commands, "baudRate")) or _LOW_POWER_DATA_BAUD
    return int(setting(commands, "configDataPort")) or _DATA_BAUD


def violations(
    path: Path, board: BoardName, output: Output, packet_delay_us: float, data_baud: int
) -> list[str]:
    """Each rule that the configuration breaks, by name and with its remedy."""
    from radar_fw.chirp import demo_rules, rules, targets
    from radar_fw.chirp.boards import BOARDS
    from radar_fw.chirp.cfg import read_cfg
    from radar_fw.chirp.commands import read_commands
    from radar_fw.dca1000.protocol import capacity_bytes_s
    from radar_fw.tlv.sizes import packet_bytes

    commands, chirp, hardware = read_commands(path), read_cfg(path), BOARDS[board]
    chip = targets.newer_chip(commands)
    if chip != ("xWRL6844" if hardware.low_power else None):
        return [f"chip: it is for the {chip or 'chips of SDK 3'}; give a .cfg for this board"]
    if hardware.low_power and output not in _LOW_POWER_OUTPUTS:
        return [f"chip: this board has no such firmware; use {', '.join(_LOW_POWER_OUTPUTS)}"]
    if foreign := list(targets.firmware_violations(commands, output)):
        return [str(violation) for violation in foreign]
    found = [*rules.command_violations(commands), *rules.chip_violations(chirp, hardware)]
    if not hardware.low_power:
        found += rules.loop_violations(commands)
    if output in ("adc", "demo"):
        found += demo_rules.demo_violations(commands, chirp, hardware)
    if output == "demo":
        found += demo_rules.angle_violations(chirp, hardware)
    if output == "adc":
        found += rules.lvds_violations(commands, hardware)
        found += rules.capture_violations(chirp, capacity_bytes_s(packet_delay_us))
    else:
        found += rules.uart_violations(chirp, packet_bytes(output, chirp, commands), data_baud)
    return [str(violation) for violation in found]
