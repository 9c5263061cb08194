"""Recognises one radar recording under another name, in another format, or as an excerpt."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.signals import BoolArray, RadarSignal, Readings

_KEY_BITS = 32
_MIN_SHARED_BITS = 100
_MIN_AGREEMENT = 0.95  # unrelated recordings agree in about half their bits
_MAX_TRIED_SHIFTS = 200
_FRAMES_AT_ONCE = 4096
_BITS, _RATE = "fingerprint.bits", "fingerprint.rate_hz"


@dataclass(frozen=True)
class Fingerprint:
    """A row of bits, `rate_hz` to the second, that depends on a recording's content alone."""

    bits: BoolArray
    rate_hz: float

    def as_series(self) -> dict[str, NDArray[Any]]:
        return {_BITS: self.bits, _RATE: np.array(self.rate_hz)}

    @staticmethod
    def from_series(series: Mapping[str, NDArray[Any]]) -> Fingerprint | None:
        return Fingerprint(series[_BITS], float(series[_RATE])) if _BITS in series else None


def of_frames(radar: RadarSignal) -> Fingerprint:
    """Take one bit a frame: whether the power of the receiver's noise rises or falls.

    A third difference leaves little but that noise, which no second recording repeats. Its power
    is the same after a change of scale, offset, number format, or order of I, Q and range bins.
    """
    power = [
        np.nansum(np.abs(np.diff(radar.iq[i : i + _FRAMES_AT_ONCE + 3], 3, axis=0)) ** 2, (1, 2))
        for i in range(0, len(radar), _FRAMES_AT_ONCE)
    ]
    return Fingerprint(np.diff(np.concatenate(power)) > 0, radar.frame_rate_hz)


def of_reports(reports: Sequence[Readings]) -> Fingerprint:
    """Hash what a radar reported. Reports hold no noise to go by, so only a whole copy matches."""
    rounded = sorted((np.round(np.nan_to_num(each.values), 2) + 0.0).tobytes() for each in reports)
    digest = np.frombuffer(hashlib.sha256(b"".join(rounded)).digest(), np.uint8)
    return Fingerprint(np.unpackbits(digest).astype(np.bool_), 1.0)


def find_repeats(fingerprints: Sequence[Fingerprint | None]) -> list[tuple[int, float]]:
    """Trace each recording to the longest one that holds the same frames.

    Returns:
        For each, the index of that recording, which may be its own, and the time in it at
        which this one starts.
    """
    origins = [(index, 0.0) for index in range(len(fingerprints))]
    known = {index: each for index, each in enumerate(fingerprints) if each is not None}
    places: dict[int, list[tuple[int, int]]] = {}  # by key: recording, and bit in it
    # The longest first, so that two excerpts meet in the recording that they were cut from.
    for index in sorted(known, key=lambda index: -len(known[index].bits)):
        bits, keys = known[index].bits, _keys(known[index].bits)
        shifts = dict.fromkeys(
            (other, there - here)
            for here, key in enumerate(keys)
            for other, there in places.get(key, ())[:_MAX_TRIED_SHIFTS]
        )
        tried = sorted(shifts, key=lambda each: abs(each[1]))[:_MAX_TRIED_SHIFTS]
        match = next((each for each in tried if _agree(known[each[0]].bits, bits, each[1])), None)
        if match is not None:
            other, shift = match
            origins[index] = (origins[other][0], origins[other][1] + shift / known[other].rate_hz)
        if match is None or match[1] != 0:
            for here in range(0, len(keys), _KEY_BITS):
                places.setdefault(keys[here], []).append((index, here))
    return origins


def _keys(bits: BoolArray) -> list[int]:
    """The number that the next `_KEY_BITS` bits spell, at each position."""
    if len(bits) < _KEY_BITS:
        return []
    keys: list[int] = np.convolve(
        bits.astype(np.int64), 2 ** np.arange(_KEY_BITS), "valid"
    ).tolist()
    return keys


def _agree(first: BoolArray, second: BoolArray, shift: int) -> bool:
    """Whether `second`, laid `shift` bits into `first`, matches it where they overlap."""
    first, second = first[max(0, shift) :], second[max(0, -shift) :]
    shared = min(len(first), len(second))
    agreement = np.mean(first[:shared] == second[:shared])
    return shared >= _MIN_SHARED_BITS and bool(agreement >= _MIN_AGREEMENT)
