"""Turns the votes on each scan's movers into an alarm.

The odds were set by hand on cases that were left out of a fit, for under 1 % of false alarms in a
minute. `python -m benchmarks.accuracy_child_presence` checks them on other cases.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import logit

from dsp.cabin.child_presence.movers import Mover
from dsp.signals import FloatArray

# The log odds at which one scan is enough, by its length. A short scan is easily fooled, and so
# needs more. Scans of full length come again and again, so each of those may take little risk.
_SCAN_LENGTHS_S = (4.0, 6.0, 8.0, 10.0, 12.0)
_AT_ONCE_LOG_ODDS = (7.5, 3.5, 2.0, 1.0, 7.5)
_REPEATED_LOG_ODDS, _REPEATED_FROM_S = 1.0, 9.0  # enough in two such scans in a row
_MIN_OVER_THRESHOLD = 1.1  # in power; noise that passes the threshold seldom passes it by more


class AlarmRule:
    """Decides, scan after scan, which movers are alive."""

    def __init__(self) -> None:
        self._suspected = False  # the last scan had a mover that was probably alive

    def decide(self, movers: Sequence[Mover], votes: FloatArray) -> tuple[bool, ...]:
        """Return whether each mover of the next scan is alive, from its probability of being so."""
        repeated, self._suspected = self._suspected, False
        if not movers:
            return ()
        length_s = len(movers[0].echo) / movers[0].rate_hz
        clear = np.array([mover.over_threshold > _MIN_OVER_THRESHOLD for mover in movers])
        log_odds = np.where(clear, logit(votes), -np.inf)
        self._suspected = length_s > _REPEATED_FROM_S and log_odds.max() > _REPEATED_LOG_ODDS
        needed = np.interp(round(length_s), _SCAN_LENGTHS_S, _AT_ONCE_LOG_ODDS)
        return tuple(map(bool, log_odds > (_REPEATED_LOG_ODDS if repeated else needed)))
