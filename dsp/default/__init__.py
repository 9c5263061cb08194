"""The project's own chain: radar frames in, vital signs out. See docs/default-chain.md."""

from dsp.default.causal import CausalChain, LiveVitals
from dsp.default.chain import estimate_vitals

__all__ = ["CausalChain", "LiveVitals", "estimate_vitals"]
