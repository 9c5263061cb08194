"""The files that belong with a capture: its other parts, its configuration and its logs."""

from __future__ import annotations

import re
from datetime import datetime
from pathlib import Path
from typing import NoReturn

from instruments.base.errors import InputError
from instruments.base.reading import Format, ReadOptions, option
from instruments.base.text import read_text
from radar_fw.chirp.cfg import parse_cfg
from radar_fw.chirp.config import ChirpConfig
from radar_fw.files.dca1000 import studio

MAX_CONFIG_BYTES = 2**24  # Studio's log grows for as long as the program is open
_CONFIG_ENDINGS = (".cfg", ".mmwave.json", "logfile.txt")
_PART = re.compile(r"(?P<prefix>.*?)(?P<raw>_raw)?_(?P<number>\d{1,4})\.bin", re.I)
_FULL_PART_BYTES = range(2**30 - 2**12, 2**30 + 1)  # the recorder starts a new file at 1 GiB
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"(?P<h>\d\d):(?P<m>\d\d):(?P<s>\d\d)"
_STARTS = {
    "_raw_logfile.csv": rf"start time - \w+ (?P<mon>\w+) +(?P<d>\d\d?) {_CLOCK} (?P<y>\d{{4}})",
    "_logfile.txt": rf"(?P<d>\d\d)-(?P<mon>\w+)-(?P<y>\d{{4}}) {_CLOCK}: API:SensorStart,0",
}


def config_format(text: str) -> str | None:
    """Which kind of radar configuration this text is, if any."""
    if "mmWaveDevice" in text:
        return "mmwave-json"
    if studio.LOG_ENTRY.search(text) or "API:select_" in text:
        return "mmwave-studio-log"
    return "ti-cfg" if re.search(r"\b(profileCfg|channelCfg|frameCfg)\b", text) else None


def read_config(path: Path) -> ChirpConfig:
    text = read_text(path, MAX_CONFIG_BYTES)
    parsers = {"mmwave-json": studio.parse_json, "mmwave-studio-log": studio.parse_log}
    return parsers.get(config_format(text) or "", parse_cfg)(text, str(path))


def find_config(path: Path) -> Path | None:
    """The configuration named like the capture, or else the only one in its folder."""
    found = [p for p in _files(path.parent) if p.name.lower().endswith(_CONFIG_ENDINGS)]
    for stem in (path.stem.lower(), _prefix(path)):
        names = [stem + ending for ending in (".cfg", ".mmwave.json", "_logfile.txt")]
        if named := [p for name in names for p in found if p.name.lower() == name]:
            return named[0]
    found = [p for p in found if config_format(_text_or_nothing(p))]
    if len(found) > 1 and len({_comparison_key(p) for p in found}) > 1:
        raise InputError(
            f"{path}: {', '.join(p.name for p in found[:6])} lie beside it and differ; "
            f"name its configuration with {option('radar_config', 'FILE')}"
        )
    return next(iter(found), None)


def parts(path: Path) -> list[Path]:
    """All the files of a capture that the recorder split, in order."""
    mine = _PART.fullmatch(path.name)
    if not mine:
        return [path]
    numbered = {
        int(match["number"]): other
        for other in _files(path.parent)
        if (match := _PART.fullmatch(other.name)) and match.group(1, 2) == mine.group(1, 2)
    }
    # Without "_Raw", numbers usually count people or trials.
    if not mine["raw"] and not (0 in numbered and numbered[0].stat().st_size in _FULL_PART_BYTES):
        return [path]
    if missing := set(range(max(numbered))) - set(numbered):
        raise InputError(
            f"{path}: part {min(missing)} of this split capture is missing; put all its parts in "
            "one folder, or rename a file that is a whole capture so that it has no _Raw_<n>"
        )
    return [numbered[number] for number in sorted(numbered)]


def sample_file(folder: Path) -> Path | None:
    """The first part of the only capture in a folder."""
    found = [path for path in _files(folder) if path.suffix.lower() == ".bin"]
    return parts(found[0])[0] if found and set(parts(found[0])) == set(found) else None


def logs(path: Path) -> list[Path]:
    """The recorder's log and Studio's, where they are named like the capture."""
    beside = {other.name.lower(): other for other in _files(path.parent)}
    return [beside[name] for ending in _STARTS if (name := _prefix(path) + ending) in beside]


def start_time(path: Path) -> datetime | None:
    """Local time, to the second."""
    for log in logs(path):
        pattern = _STARTS[log.name.lower().removeprefix(_prefix(path))]
        for match in list(re.finditer(pattern, _text_or_nothing(log)))[-1:]:
            year, day, hour, minute, second = map(int, match.group("y", "d", "h", "m", "s"))
            try:
                month = _MONTHS.index(match["mon"].lower()) + 1
                return datetime(year, month, day, hour, minute, second)
            except ValueError:
                continue  # a month in another language
    return None


def _prefix(path: Path) -> str:
    match = _PART.fullmatch(path.name)
    return (
        match["prefix"] if match and (match["raw"] or match["number"] == "0") else path.stem
    ).lower()


def _files(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if path.is_file())
    except OSError:
        return []


def _text_or_nothing(path: Path) -> str:
    try:
        return read_text(path, MAX_CONFIG_BYTES)
    except InputError:
        return ""


def _comparison_key(path: Path) -> object:
    try:
        config = read_config(path)
    except InputError:
        return path
    timing = round(config.frame_period_s, 7), round(config.range_resolution_m, 3)
    return config.samples, config.channels, config.loops, config.layout, timing


def _refuse_as_recording(path: Path, _: ReadOptions) -> NoReturn:
    raise InputError(
        f"{path}: is a radar's configuration, not a recording; name the recording, and give "
        f"this with {option('radar_config', path.name)}"
    )


SETTINGS = Format(
    "radar configuration", lambda head: bool(config_format(head.text or "")), _refuse_as_recording
)
