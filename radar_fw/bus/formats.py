"""Bus logs and their databases as file formats, for `open_recording` and `rig inspect`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from dsp.signals import Readings, Recording, Stream
from instruments.base.reading import Format, ReadOptions, option
from radar_fw.bus.database import Database, cycle_s, value_names
from radar_fw.bus.decoding import read_signals
from radar_fw.bus.logs import LOG_FORMATS, BusLog, head_of, log_format
from radar_fw.bus.scan import scan_log

_DATABASE_START = re.compile(r'\A\s*VERSION\s+"|^\s*BO_ \d+ \w+ ?:|<AUTOSAR[\s>]', re.M)


def describe(path: Path, options: ReadOptions) -> dict[str, Any]:
    """Say what a log or a database holds, as JSON values.

    Returns:
        `streams`, one for each signal, or one for all frames of a log without its database. A
        log also has `frames`, `identifiers`, `started_at` and `warnings`.
    """
    if log_format(head_of(path)) is None:
        database = Database(path)
        return {"streams": [_facts(each, database) for each in _read_database(path).streams]}
    log = BusLog(path)
    if options.database is None:
        scan = scan_log(log, lambda *_: 0)
        length_s = round(scan.last_s - scan.first_s, 6)
        all_frames = {"name": "frames", "kind": "bus", "samples": scan.frames, "rate_hz": None}
        streams = [all_frames | {"start_s": 0.0, "duration_s": length_s}]
        warnings = [*log.notes, f"to see its signals, give {option('database', 'FILE')}"]
    else:
        database = Database(options.database)
        recording, scan = read_signals(log, database)
        streams = [_facts(stream, database) for stream in recording.streams]
        warnings = list(recording.warnings)
    identifiers: dict[str, int] = {}
    for sender in sorted(scan.senders, key=lambda each: each[0]):
        name = f"0x{sender[0]:X}"
        identifiers[name] = identifiers.get(name, 0) + scan.senders[sender].count
    started_at = log.wall_time(scan.first_s)
    return {
        "started_at": started_at and started_at.isoformat(),
        "frames": scan.frames,
        "identifiers": identifiers,
        "streams": streams,
        "warnings": warnings,
    }


def _facts(stream: Stream, database: Database) -> dict[str, Any]:
    data = stream.data
    assert isinstance(data, Readings)
    finite = data.values[np.isfinite(data.values)]
    return {
        "name": stream.name,
        "kind": stream.kind,
        "samples": len(data),
        "rate_hz": round((len(data) - 1) / data.span.duration_s, 3)
        if data.span.duration_s
        else None,
        "start_s": data.span.start_s,
        "duration_s": data.span.duration_s,
        "unit": data.unit,
        "cycle_s": stream.cycle_s,
        "min": float(finite.min()) if len(finite) else None,
        "max": float(finite.max()) if len(finite) else None,
        "value_names": list(value_names(database.signal(stream.name)[1])),
    }


def _read_log(path: Path, options: ReadOptions) -> Recording:
    log = BusLog(path)
    if options.database is not None:
        return read_signals(log, Database(options.database))[0]
    times_s = np.sort([frame.timestamp for frame in log.frames()])
    first_s = float(times_s[0]) if len(times_s) else 0.0
    frames = Stream("frames", "other", Readings(times_s - first_s, np.ones(len(times_s))))
    return Recording(log.format, (frames,), tuple(log.notes), log.wall_time(first_s))


def _read_database(path: Path, _options: ReadOptions | None = None) -> Recording:
    """One empty stream for each signal."""
    streams = (
        Stream(name, "other", Readings(np.empty(0), np.empty(0), s.unit or ""), None, cycle_s(m))
        for name, (m, s) in Database(path).signals.items()
    )
    return Recording(DATABASE.name, tuple(streams))


def _log_format(name: str) -> Format:
    return Format(name, lambda head: log_format(head) == name, _read_log)


DATABASE = Format("can-database", lambda head: head.begins_with(_DATABASE_START), _read_database)
FORMATS = (*map(_log_format, LOG_FORMATS), DATABASE)
