"""Output that cannot delay a stop, however long the terminal or the log's disk blocks."""

from __future__ import annotations

import contextlib
import logging
import queue
import sys
import threading
from collections.abc import Callable, Iterator

from rig.log import PACKAGES
from rig.table.safety.stop import Alarm


def print_alarm(text: str) -> None:
    """Ring the terminal's bell, and print on the standard error that a run has not redirected."""
    with contextlib.suppress(OSError, ValueError):
        print(f"\a{text}", file=sys.__stderr__, flush=True)


def in_background(show: Callable[[str], None]) -> Alarm:
    """Wrap a function that may block, so that each call runs in a thread of its own."""
    return lambda text: threading.Thread(target=show, args=(text,), daemon=True).start()


@contextlib.contextmanager
def logging_in_background() -> Iterator[None]:
    """While the block runs, a thread of its own hands our log records to their handlers."""
    records: queue.SimpleQueue[logging.LogRecord | None] = queue.SimpleQueue()

    def divert(record: logging.LogRecord) -> bool:
        records.put(record)
        return False

    def write() -> None:
        while record := records.get():
            logging.getLogger(record.name).callHandlers(record)

    names = [name for name in list(logging.root.manager.loggerDict) if name.startswith(PACKAGES)]
    loggers = [logging.getLogger(name) for name in names]
    writer = threading.Thread(target=write, name="log", daemon=True)
    writer.start()
    for logger in loggers:
        logger.addFilter(divert)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(divert)
        records.put(None)
        writer.join()
