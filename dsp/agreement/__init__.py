"""How well estimated rates agree with a reference, and how surely that is known."""

from dsp.agreement.pairs import Pairs
from dsp.agreement.statistics import STATISTICS, Statistic, share_within

__all__ = ["STATISTICS", "Pairs", "Statistic", "share_within"]
