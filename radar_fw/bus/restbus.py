"""The cyclic frames that stand in for the rest of the car."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from instruments.base.errors import InputError
from radar_fw.bus.checksums import Checksum, checksum_byte, checksums
from radar_fw.bus.database import Database, counter_modulus, cycle_s, value_names
from radar_fw.reports.mapping import Value

if TYPE_CHECKING:
    from can import Message
    from cantools.database.can import Message as MessageLayout

DEFAULT_CYCLE_S = 0.1  # for a message whose database states none


class RestBus:
    """Builds the frames to send. A signal that is given no value has its initial one, or 0.

    Args:
        database: Describes the messages.
        values: The first value of each `Message.Signal`.
        changes: Values that `change` will be given. Their messages are sent from the start too.
        counters: Rolling counters. Those in these messages advance with each frame.
        checksum_kinds: Checksums by signal. Those in these messages are filled in.

    Raises:
        InputError: A signal or value is unknown, or a message cannot be encoded.
    """

    def __init__(
        self,
        database: Database,
        values: Mapping[str, Value],
        changes: Iterable[Mapping[str, Value]] = (),
        counters: Sequence[str] = (),
        checksum_kinds: Mapping[str, Checksum] | None = None,
    ) -> None:
        self._database, self._counters = database, counters
        self._checksum_kinds = checksum_kinds or {}
        self.messages: dict[str, MessageLayout] = {}
        self._raw: dict[str, dict[str, float]] = {}
        for name, value in (pair for each in (values, *changes) for pair in each.items()):
            database.check_values(name, [value])
            message = database.signal(name)[0]
            self.messages[message.name] = message
            self._raw[message.name] = {s.name: s.raw_initial or 0 for s in message.signals}
        self._due_s = dict.fromkeys(self.messages, -math.inf)
        self.change(values)
        for message in self.messages.values():
            self._payload(message)

    def change(self, values: Mapping[str, Value]) -> None:
        """Set signals, and make their messages due at once."""
        for name, value in values.items():
            message, signal = self._database.signal(name)
            scaled = value_names(signal)[value][0] if isinstance(value, str) else value
            raw = (scaled - signal.offset) / signal.scale
            self._raw[message.name][signal.name] = raw if signal.is_float else round(raw)
            self._due_s[message.name] = -math.inf

    def due(self, now_s: float) -> list[Message]:
        """Return the frames to send now. Cycles that were missed are not made up for."""
        frames = []
        for name, due_s in self._due_s.items():
            if due_s <= now_s:
                period_s = cycle_s(self.messages[name]) or DEFAULT_CYCLE_S
                self._due_s[name] = (due_s if due_s + period_s > now_s else now_s) + period_s
                frames.append(self._frame(self.messages[name]))
        return frames

    def _frame(self, message: MessageLayout) -> Message:
        import can

        fd = message.is_fd or message.length > 8
        frame = can.Message(
            arbitration_id=message.frame_id,
            is_extended_id=message.is_extended_frame,
            is_fd=fd,
            bitrate_switch=fd,
            data=self._payload(message),
        )
        raw = self._raw[message.name]
        for owner, counter in map(self._database.signal, self._counters):
            if owner is message:
                raw[counter.name] = (raw[counter.name] + 1) % counter_modulus(counter)
        return frame

    def _payload(self, message: MessageLayout) -> bytearray:
        try:
            data = bytearray(message.encode(self._raw[message.name], scaling=False, strict=False))
        except Exception as error:
            raise InputError(
                f"{self._database.path}: {message.name} cannot be sent ({error}); give each of "
                "its multiplexers a value under `send`"
            ) from error
        for name, kind in self._checksum_kinds.items():
            if self._database.signal(name)[0] is message:
                byte = checksum_byte(self._database, name)
                data[byte] = checksums(kind, np.array([data], np.uint8), byte)[0]
        return data
