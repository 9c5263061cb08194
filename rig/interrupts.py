"""Ctrl-C, SIGTERM and SIGHUP as a request to stop, so that none can cut a ramp-down short."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from types import FrameType

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


class StopRequested(BaseException):
    """Unwinds work once a stop was asked for. Not an `Exception`, which a chain might swallow."""


class Interrupts:
    """Holds the request to stop a run. `cause` is None until there is one."""

    def __init__(self) -> None:
        self.cause: str | None = None
        self._raises: type[BaseException] | None = None

    def requested(self) -> bool:
        return self.cause is not None

    def request(self, cause: str) -> None:
        """Ask for a stop. The first cause is kept."""
        self.cause = self.cause or cause

    @contextlib.contextmanager
    def deferred(self) -> Iterator[None]:
        """In this block a signal only makes the request. One that was ignored stays ignored."""
        ours = _SIGNALS if threading.current_thread() is threading.main_thread() else []
        # `nohup` ignores SIGHUP on purpose; a shell ignores SIGINT for every background job.
        ours = [s for s in ours if s.name != "SIGHUP" or signal.getsignal(s) != signal.SIG_IGN]
        earlier = {number: signal.signal(number, self._on_signal) for number in ours}
        raised, self._raises = self._raises, None
        try:
            yield
        finally:
            self._raises = raised
            for number, handler in earlier.items():
                signal.signal(number, handler)

    @contextlib.contextmanager
    def raising(self, error: type[BaseException] = StopRequested) -> Iterator[None]:
        """Let a signal raise `error` at once. Only for work during which nothing moves."""
        self._raises = error
        try:
            if self.requested():
                raise error
            yield
        finally:
            self._raises = None

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self.request(f"interrupted by {signal.Signals(number).name}")
        error, self._raises = self._raises, None
        if error is not None:
            raise error
