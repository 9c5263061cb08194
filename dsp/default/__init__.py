"""The project's own chain: radar frames in, vital signs out. See docs/default-chain.md.

The beat detector, `TRACK_WEIGHTS` and the two `WEIGHT_BY_TERM` tables are fitted by commands. The
other thresholds were chosen during development, with all the real sets and the twin in view. After
changing one, run `python -m benchmarks.accuracy_default_chain`.
"""

from dsp.default.causal import CausalChain, LiveVitals
from dsp.default.chain import estimate_vitals

__all__ = ["CausalChain", "LiveVitals", "estimate_vitals"]
