"""Ctrl-C, SIGTERM and SIGHUP as a request to stop, so that none can cut a ramp-down short."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from types import FrameType

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


class Interrupts:
    """`cause` is None until a stop has been asked for."""

    def __init__(self) -> None:
        self.cause: str | None = None
        self._raises = False

    def requested(self) -> bool:
        return self.cause is not None

    def request(self, cause: str) -> None:
        self.cause = self.cause or cause

    @contextlib.contextmanager
    def caught(self) -> Iterator[None]:
        """In this block a signal only makes the request. One that was ignored stays ignored."""
        ours = _SIGNALS if threading.current_thread() is threading.main_thread() else []
        # `nohup` ignores SIGHUP on purpose; a shell ignores SIGINT for every background job.
        ours = [s for s in ours if s.name != "SIGHUP" or signal.getsignal(s) != signal.SIG_IGN]
        earlier = {number: signal.signal(number, self._on_signal) for number in ours}
        raised, self._raises = self._raises, False
        try:
            yield
        finally:
            self._raises = raised
            for number, handler in earlier.items():
                signal.signal(number, handler)

    @contextlib.contextmanager
    def at_once(self) -> Iterator[None]:
        """For work during which nothing moves: a signal raises `KeyboardInterrupt`."""
        self._raises = True
        try:
            if self.requested():
                raise KeyboardInterrupt
            yield
        finally:
            self._raises = False

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self.request(f"interrupted by {signal.Signals(number).name}")
        if self._raises:
            self._raises = False
            raise KeyboardInterrupt
