"""Sends the log of vitalrig's packages to a run's `run.log`, and with `-v` to the terminal."""

import contextlib
import logging
import sys
import time
import traceback
from collections.abc import Iterator
from pathlib import Path

PACKAGES = ("dsp", "instruments", "radar_fw", "rig")
_LINE = "%(asctime)s.%(msecs)03dZ %(process)d %(levelname)s %(name)s: %(message)s"


def describe_bug(error: BaseException) -> str:
    """Say where an unexpected exception arose, as `file.py:12: IndexError(...)`.

    If it arose inside a library, the innermost line of vitalrig that called it follows.
    """
    frames = traceback.extract_tb(error.__traceback__)
    if not frames:
        return repr(error)
    root = Path(__file__).parents[1]
    ours = [f for f in frames if any(Path(f.filename).is_relative_to(root / p) for p in PACKAGES)]
    places = [f"{Path(each.filename).name}:{each.lineno}" for each in (frames[-1], *ours[-1:])]
    notes = "".join(f", {note}" for note in getattr(error, "__notes__", ()))
    return f"{', from '.join(dict.fromkeys(places))}: {error!r}{notes}"


class _RunLogHandler(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """Drop the line: a full disk is reported where it costs evidence."""


class _RootForwarder(logging.Handler):
    """Gives the application's own handlers the records that they would have had anyway."""

    def emit(self, record: logging.LogRecord) -> None:
        if logging.root.handlers:
            logging.root.handle(record)


@contextlib.contextmanager
def logging_to(path: Path) -> Iterator[None]:
    """Append every record, down to device commands, to `path` while the block runs."""
    handler = _RunLogHandler(path, encoding="utf-8", errors="backslashreplace")
    handler.setFormatter(_formatter())
    with contextlib.ExitStack() as undo:
        undo.callback(_close, handler)
        for logger in map(logging.getLogger, PACKAGES):
            added: list[logging.Handler] = [handler]
            if logger.propagate:
                added.append(_RootForwarder(logger.getEffectiveLevel()))
            undo.callback(setattr, logger, "propagate", logger.propagate)
            undo.callback(logger.setLevel, logger.level)
            logger.propagate = False
            logger.setLevel(logging.DEBUG)
            for each in added:
                logger.addHandler(each)
                undo.callback(logger.removeHandler, each)
        yield


def log_to_terminal(verbosity: int) -> None:
    """Print the log on standard error: steps for a `verbosity` of 1, device commands from 2."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_formatter())
    handler.setLevel(logging.INFO if verbosity == 1 else logging.DEBUG)
    for logger in map(logging.getLogger, PACKAGES):
        logger.addHandler(handler)
        logger.setLevel(handler.level)


def _close(handler: logging.Handler) -> None:
    with contextlib.suppress(OSError):  # the last lines may not fit on the disk
        handler.close()


def _formatter() -> logging.Formatter:
    formatter = logging.Formatter(_LINE, "%Y-%m-%dT%H:%M:%S")
    formatter.converter = time.gmtime
    return formatter
