"""The host's clock, which drivers are handed so that the twin can run faster than real time."""

import time
from typing import Protocol


class Clock(Protocol):
    """Bench time. Link timeouts stay in real seconds."""

    def now_s(self) -> float:
        """Return the time in seconds from an arbitrary origin. It never runs backwards."""

    def sleep(self, duration_s: float) -> None:
        """Block until `duration_s` of bench time has passed."""


class MonotonicClock:
    """Real time."""

    def now_s(self) -> float:
        return time.monotonic()

    def sleep(self, duration_s: float) -> None:
        time.sleep(max(0.0, duration_s))
