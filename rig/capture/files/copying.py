"""Copies a replay's files, with all that is read along with them."""

from __future__ import annotations

import os
import shutil
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

from instruments.base.errors import InputError
from rig.capture.files.opening import find_format
from rig.capture.files.provenance import from_the_twin
from rig.capture.manifest import Manifest, read_manifest, seal
from rig.capture.store import is_capture
from rig.model import updated
from rig.plan.replay import RecordedFile, Replay, ReportsFile

_File = TypeVar("_File", bound=RecordedFile)


def replay_inputs(replay: Replay) -> list[Path]:
    """Every file that loading this replay reads."""
    paths = _inputs(replay.radar, replay.radar_config) if replay.radar else []
    for other in (*replay.references, *filter(None, [replay.imu, replay.reports])):
        paths += _inputs(other)
    database = replay.reports.database if replay.reports else None
    return list(dict.fromkeys([*paths, *filter(None, [replay.radar_config, database])]))


def copy_replay(replay: Replay, folder: Path) -> Replay:
    """The same replay, over copies in `folder`. Names are kept, since some carry facts."""
    config = replay.radar_config
    return updated(
        replay,
        radar=replay.radar and _copied(replay.radar, folder / "radar", config),
        reports=replay.reports and _copied_reports(replay.reports, folder / "reports"),
        radar_config=config and _copy(config, folder / "config" / config.name),
        references=tuple(
            _copied(reference, folder / f"reference-{number}")
            for number, reference in enumerate(replay.references, start=1)
        ),
        imu=replay.imu and _copied(replay.imu, folder / "imu"),
    )


def _inputs(recorded: RecordedFile, config: Path | None = None) -> list[Path]:
    path = recorded.file
    found = [path, *find_format(path).companions(path, recorded.options(config))]
    return [each for each in dict.fromkeys(found) if each.is_file() and each != config]


def _copied(recorded: _File, folder: Path, config: Path | None = None) -> _File:
    path = recorded.file.absolute()
    if is_capture(path) and read_manifest(path).replay is None:
        raise InputError(
            f"{path}: was recorded on a bench, and a replay would drop its record of that bench; "
            "judge it again with `rig reanalyze`"
        )
    inputs = [each.absolute() for each in _inputs(recorded, config)]
    root = Path(os.path.commonpath([each.parent for each in (path, *inputs)]))
    for each in inputs:
        _copy(each, folder / each.relative_to(root))
    return updated(recorded, file=folder / path.relative_to(root))


def _copied_reports(reports: ReportsFile, folder: Path) -> ReportsFile:
    database = reports.database and _copy(reports.database, folder / reports.database.name)
    return updated(_copied(reports, folder), database=database)


def _copy(source: Path, target: Path) -> Path:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        return Path(shutil.copyfile(source, target))
    except OSError as error:
        raise InputError(f"{source}: cannot be copied to {target}: {error.strerror}") from error


def save_replay(folder: Path, replay: Replay, scenario: dict[str, Any] | None = None) -> None:
    """Make a capture that holds copies of a replay's files, as their tools saved them."""
    folder.mkdir(parents=True, exist_ok=True)
    folder = folder.resolve()
    copied = copy_replay(replay, folder / "files").model_dump(by_alias=True)
    now = datetime.now(UTC)
    stored = _relative(copied, folder)
    emulated = any(map(from_the_twin, replay_inputs(replay)))
    seal(
        folder,
        Manifest(
            started_at=now, emulated=emulated, complete=True, scenario=scenario, replay=stored
        ),
    )


def _relative(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {key: _relative(item, folder) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_relative(item, folder) for item in value]
    return value.relative_to(folder).as_posix() if isinstance(value, Path) else value
