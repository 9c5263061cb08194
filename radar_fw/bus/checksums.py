"""One-byte checksums over the other bytes of a frame."""

from __future__ import annotations

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from instruments.base.errors import InputError
from radar_fw.bus.database import Database, Payloads

Checksum: TypeAlias = Literal["xor", "sum", "crc8_sae_j1850", "crc8_autosar"]

_POLYNOMIALS = {"crc8_sae_j1850": 0x1D, "crc8_autosar": 0x2F}  # both start and end with 0xFF


def checksum_byte(database: Database, name: str) -> int:
    """Return the index of the byte that a checksum signal fills.

    Raises:
        InputError: The signal is unknown, or is not one whole byte.
    """
    signal = database.signal(name)[1]
    aligned_start = 0 if signal.byte_order == "little_endian" else 7
    if signal.length != 8 or signal.start % 8 != aligned_start:
        raise InputError(
            f"{database.path}: `{name}` is not one whole byte, and only such checksums are "
            "known; remove it from `checksums`"
        )
    return signal.start // 8


def checksums(kind: Checksum, payloads: Payloads, own_byte: int) -> NDArray[np.uint8]:
    """Compute the checksum of each frame.

    Args:
        kind: The algorithm.
        payloads: One row for each frame.
        own_byte: The index of the checksum itself, which is left out.
    """
    covered = np.delete(payloads, own_byte, axis=1)
    if kind == "xor":
        return np.asarray(np.bitwise_xor.reduce(covered, axis=1))
    if kind == "sum":
        return np.asarray(covered.sum(axis=1, dtype=np.uint8))
    crc = np.full(len(covered), 0xFF, np.uint8)
    for column in covered.T:
        crc ^= column
        for _ in range(8):
            crc = (crc << 1) ^ (crc >> 7) * np.uint8(_POLYNOMIALS[kind])
    return ~crc
