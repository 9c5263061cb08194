"""Finds a TI board's `.cfg`, and holds it against the board and the links."""

from __future__ import annotations

from pathlib import Path
from typing import Literal, TypeAlias

from instruments.base.errors import InputError
from rig.model import suggestion
from rig.shipped import CONFIGS

BoardName: TypeAlias = Literal["awr1642", "iwr6843isk", "awr6843aop"]
Output: TypeAlias = Literal["adc", "demo", "vital_signs_lab", "vital_signs_tracking", "in_cabin"]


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


def violations(
    path: Path, board: BoardName, output: Output, packet_delay_us: float, data_baud: int
) -> list[str]:
    """Each rule that the configuration breaks, by name and with its remedy."""
    from radar_fw.chirp import rules
    from radar_fw.chirp.boards import BOARDS
    from radar_fw.chirp.cfg import chirp_config, read_commands
    from radar_fw.dca1000.protocol import capacity_bytes_s
    from radar_fw.tlv.sizes import packet_bytes

    commands = read_commands(path)
    chirp = chirp_config(commands, str(path))
    found = [*rules.command_violations(commands), *rules.chip_violations(chirp, BOARDS[board])]
    if output == "adc":
        found += rules.lvds_violations(commands)
        found += rules.capture_violations(chirp, capacity_bytes_s(packet_delay_us))
    else:
        found += rules.uart_violations(chirp, packet_bytes(output, chirp, commands), data_baud)
    return [str(violation) for violation in found]
