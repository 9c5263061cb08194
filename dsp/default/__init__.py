"""The project's own chain: radar frames in, vital signs out."""

from dsp.default.chain import estimate_vitals

__all__ = ["estimate_vitals"]
