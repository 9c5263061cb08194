"""A CAN database, loaded by cantools: finds its signals, and reads them from payloads."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dsp.signals import BoolArray, FloatArray
from instruments.base.errors import InputError
from instruments.base.reading import import_extra
from instruments.base.text import read_text
from radar_fw.reports.mapping import ReportRule, Value, unknown_name

if TYPE_CHECKING:
    from cantools.database.can import Message as MessageLayout
    from cantools.database.can import Signal as SignalLayout

Payloads: TypeAlias = NDArray[np.uint8]  # (frames, bytes)

MAX_DATABASE_BYTES = 2**28
_PDU2_FORMAT = 0xF0  # J1939: below this, the identifier also holds a destination address


class Database:
    """The messages of a DBC or ARXML file. Signals are named `Message.Signal`.

    Raises:
        InputError: The file is no such database, or cantools is not installed.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        text = read_text(path, MAX_DATABASE_BYTES)
        import_extra("cantools", "can", path)
        try:
            self.messages: list[MessageLayout] = _parse(text)
        except Exception as error:
            raise InputError(
                f"{path}: not a readable DBC or ARXML file ({str(error)[:200]}); "
                "name the database of this bus, or export it again"
            ) from error
        if not self.messages:
            raise InputError(f"{path}: describes no CAN message; name the database of this bus")
        self.signals = {
            f"{message.name}.{signal.name}": (message, signal)
            for message in self.messages
            for signal in message.signals
        }
        self._by_id = {(m.frame_id, m.is_extended_frame): m for m in self.messages}
        self._by_group = {
            _parameter_group(m.frame_id): m
            for m in self.messages
            if m.protocol == "j1939" and m.is_extended_frame
        }

    def message_with(self, frame_id: int, extended: bool) -> MessageLayout | None:
        """Find the message of a frame. A J1939 message matches from any source address."""
        found = self._by_id.get((frame_id, extended))
        if found is None and extended:
            return self._by_group.get(_parameter_group(frame_id))
        return found

    def message(self, name: str) -> MessageLayout:
        """Find a message by name. Raises InputError if there is none."""
        by_name = {message.name: message for message in self.messages}
        if name not in by_name:
            raise unknown_name("message", name, by_name, self.path)
        return by_name[name]

    def signal(self, name: str) -> tuple[MessageLayout, SignalLayout]:
        """Find `Message.Signal`, or a signal whose name only one message has.

        Raises:
            InputError: There is none, or more than one.
        """
        if name in self.signals:
            return self.signals[name]
        found = [full for full in self.signals if full.partition(".")[2] == name]
        if len(found) > 1:
            raise InputError(f"{self.path}: `{name}` is ambiguous; write {' or '.join(found[:6])}")
        if not found:
            raise unknown_name("signal", name, self.signals, self.path)
        return self.signals[found[0]]

    def check_values(self, name: str, values: Iterable[Value]) -> None:
        """Raise InputError unless the signal exists and can take each of these values."""
        signal = self.signal(name)[1]
        names = value_names(signal)
        for value in values:
            if isinstance(value, str):
                if value not in names:
                    raise unknown_name("value", value, names, f"{self.path}: `{name}`")
            elif not _can_hold(signal, value):
                raise InputError(
                    f"{self.path}: the {signal.length} bits of `{name}` cannot hold {value:g}; "
                    "give the scaled value, or its name"
                )

    def check_rules(self, rules: Iterable[ReportRule]) -> None:
        """Raise InputError for a signal or value of the map that the database lacks."""
        for rule in rules:
            for name, values in rule.values_used:
                self.check_values(name, values)
            names = value_names(self.signal(rule.signal)[1])
            meant = [
                number
                for values in rule.classes
                for number in {n for v in values for n in (names[v] if isinstance(v, str) else [v])}
            ]
            if len(set(meant)) < len(meant):
                raise InputError(f"a value of `{rule.signal}` has two meanings; list it once")


@lru_cache(maxsize=4)
def _parse(text: str) -> Any:
    import cantools

    logging.getLogger("cantools").setLevel(logging.ERROR)
    kind = "arxml" if text.lstrip().startswith("<") else "dbc"
    # Most real cars' files have overlapping signals somewhere, which `strict` would refuse.
    loaded: Any = cantools.database.load_string(text, kind, strict=False)
    return loaded.messages


def _parameter_group(frame_id: int) -> int:
    group = frame_id >> 8 & 0x3FFFF
    return group if group >> 8 & 0xFF >= _PDU2_FORMAT else group & ~0xFF


def _can_hold(signal: SignalLayout, value: float) -> bool:
    if signal.is_float or not signal.scale:
        return True
    raw = (value - signal.offset) / signal.scale
    lowest = -(2 ** (signal.length - 1)) if signal.is_signed else 0
    return bool(lowest <= round(raw) < lowest + 2**signal.length)


def value_names(signal: SignalLayout) -> dict[str, list[float]]:
    """Return the scaled values that each of a signal's value names stands for."""
    names: dict[str, list[float]] = {}
    for raw, name in (signal.choices or {}).items():
        names.setdefault(str(name).strip(), []).append(raw * signal.scale + signal.offset)
    return names


def reserved_values(signal: SignalLayout) -> list[float]:
    """Return the signal's two highest values, scaled, where its stated range leaves them out.

    By convention they mean "error" and "not available", which many databases do not name.
    """
    if signal.is_float or not signal.maximum or signal.scale <= 0:
        return []
    highest = 2 ** (signal.length - signal.is_signed) - 1
    scaled = (raw * signal.scale + signal.offset for raw in (highest - 1, highest))
    return [value for value in scaled if value > signal.maximum + signal.scale / 2]


def counter_modulus(signal: SignalLayout) -> int:
    """Return how many values a rolling counter takes. Some skip the highest, as in 0 to 14."""
    if signal.maximum:
        return min(round(signal.maximum - (signal.minimum or 0)) + 1, 1 << signal.length)
    return 1 << signal.length


def cycle_s(message: MessageLayout) -> float | None:
    """Return the cycle time that the database states for a message, if it does."""
    return message.cycle_time / 1000 if message.cycle_time else None


def read_signal(
    message: MessageLayout, signal: SignalLayout, payloads: Payloads
) -> tuple[BoolArray, FloatArray]:
    """Decode one signal from many frames at once.

    Args:
        message: The signal's message.
        signal: Its layout.
        payloads: One row for each frame.

    Returns:
        Which frames carry the signal, as a multiplexed one is not in all, and its scaled values.
    """
    carried = np.ones(len(payloads), dtype=bool)
    inner = signal
    for _ in message.signals:  # bounds the walk, should multiplexers select each other
        if not (inner.multiplexer_signal and inner.multiplexer_ids):
            break
        selector = message.get_signal_by_name(inner.multiplexer_signal)
        carried &= np.isin(_raw(selector, payloads), inner.multiplexer_ids)
        inner = selector
    with np.errstate(all="ignore"):  # the bits of a float may be any pattern
        raw = _raw(signal, payloads[carried]).astype(np.float64)
        return carried, raw * signal.scale + signal.offset


def _raw(signal: SignalLayout, payloads: Payloads) -> NDArray[Any]:
    little = signal.byte_order == "little_endian"
    # A big-endian signal starts at its highest bit, so its bits are counted from the left.
    first = signal.start if little else signal.start // 8 * 8 + 7 - signal.start % 8
    stop = first + signal.length
    bits = np.zeros(len(payloads), np.uint64)
    for index in range(first // 8, min((stop + 7) // 8, payloads.shape[1])):
        shift = 8 * index - first if little else stop - 8 * (index + 1)
        byte = payloads[:, index].astype(np.uint64)
        bits |= byte << np.uint64(shift) if shift >= 0 else byte >> np.uint64(-shift)
    spare = max(0, 64 - signal.length)
    bits <<= np.uint64(spare)
    if signal.is_float:
        size = signal.length // 8
        return (bits >> np.uint64(spare)).astype(f"u{size}").view(f"f{size}")
    return bits.view(np.int64) >> spare if signal.is_signed else bits >> np.uint64(spare)
