"""A radar that reports in lines of text or JSON on a serial port."""

from __future__ import annotations

import json
import math
import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np

from dsp.signals import FloatArray, Recording
from instruments.base.errors import DeviceError
from instruments.base.protocols import Chunk, Decoded, Identity, RawCapture
from instruments.transports.serial import ByteLink
from radar_fw.reports.counters import check_counter
from radar_fw.reports.mapping import ReportRule, Signal, report_streams, signals_used

MAX_LINE_BYTES = 4096
_LINE = re.compile(rb"([^\r\n]*)[\r\n]")
_PAIR = re.compile(r"(?<![\w.])([A-Za-z_][\w.]*)\s*[=:]\s*([^\s,;]+)")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WORDS = {"true": 1.0, "false": 0.0}
_FIRST_NAME_CODE = -9_000_000  # a word is kept as a number that no report takes
_CLOCK_PAIRS = 100


@dataclass(frozen=True)
class LineFormat:
    """How to read a radar's lines. All fields are JSON values.

    Attributes:
        format: `json` for one object a line; `text` for `name=value` pairs, or for `pattern`.
        rules: The streams to make.
        cycle_s: How often the radar is stated to report.
        pattern: A regular expression whose named groups are the fields.
        counter: A field that rises by 1 with each report.
        counter_modulus: How many values it takes before it wraps.
    """

    format: Literal["json", "text"]
    rules: Sequence[ReportRule]
    cycle_s: float
    pattern: str | None = None
    counter: str | None = None
    counter_modulus: int = 2**32

    def fields(self, line: bytes) -> dict[str, Any]:
        """Parse one line. One that is no report, such as a boot message, has no fields."""
        text = line.decode("utf-8", "replace") if len(line) <= MAX_LINE_BYTES else ""
        if self.format == "json":
            try:
                return dict(_flattened(json.loads(text[text.index("{") :])))
            except (ValueError, RecursionError):
                return {}
        if self.pattern is None:
            return dict(_PAIR.findall(text))
        found = re.search(self.pattern, text)
        return {k: v for k, v in found.groupdict().items() if v is not None} if found else {}


@dataclass(frozen=True)
class Commands:
    """What to send. Each is followed by `line_end`."""

    start: Sequence[str] = ()
    stop: Sequence[str] = ()
    identify: str | None = None
    line_end: str = "\r\n"


class SerialRadar:
    """Records every byte that the radar sends.

    Args:
        link: The open port, which the driver closes.
        line_format: Tells reports from other lines.
        commands: What starts, stops and identifies the radar.
        timeout_s: How long to wait for its identity.
    """

    def __init__(
        self, link: ByteLink, line_format: LineFormat, commands: Commands, timeout_s: float
    ) -> None:
        self._link, self._format = link, line_format
        self._commands, self._timeout_s = commands, timeout_s
        self._wanted = {rule.signal for rule in line_format.rules}
        self._unfinished = b""
        self._reports = 0
        self._other_line = b""

    def identify(self) -> Identity:
        """Take the first line after the `identify` command that is no report and no echo."""
        if (command := self._commands.identify) is None:
            return Identity("serial radar")
        self._link.discard_input()
        self._send([command])
        deadline_s = time.monotonic() + self._timeout_s
        data = b""
        while time.monotonic() < deadline_s:
            data = data[-MAX_LINE_BYTES:] + self._link.read()
            for line in map(bytes.strip, _LINE.findall(data)):
                text = "".join(filter(str.isprintable, line.decode("utf-8", "replace")))
                if text and text != command and not self._is_report(line):
                    return Identity("serial radar", firmware=text[:100], emulated="TWIN" in text)
        raise DeviceError(
            f"{self._link.name}: no reply to `{command}`; check the cable, the power and `baud`"
        )

    def start(self) -> dict[str, Any]:
        self._link.discard_input()
        self._unfinished, self._reports, self._other_line = b"", 0, b""
        self._send(self._commands.start)
        return asdict(self._format)

    def read(self) -> Chunk | None:
        if not (data := self._link.read()):
            return None
        *lines, rest = re.split(rb"[\r\n]", self._unfinished + data)
        self._unfinished = rest[: MAX_LINE_BYTES + 1]
        others = [line for line in lines if not self._is_report(line)]
        self._other_line = max([self._other_line, *others], key=len)
        self._reports += len(lines) - len(others)
        return Chunk(data, samples=len(lines) - len(others))

    def stop(self) -> None:
        self._send(self._commands.stop)

    def close(self) -> None:
        self._link.close()

    def check_link(self) -> None:
        """Raise DeviceError unless the radar's silence is provably its own."""
        if not self._reports and self._format.fields(self._other_line):
            raise DeviceError(
                f"no line has {' or '.join(sorted(self._wanted))}, and one reads "
                f"{self._other_line[:120]!r}; correct `signals`"
            )
        if self._commands.identify is None or (not self._reports and self._other_line):
            seen = self._other_line or self._unfinished
            sample = f" It sent {seen[:120]!r}." if seen and not self._reports else ""
            raise DeviceError(
                f"no report came; check the cable, `baud`, `start` and `format`.{sample} With "
                "`identify`, the rig can tell a silent radar from a cut line"
            )
        self.identify()

    def _is_report(self, line: bytes) -> bool:
        return not self._wanted.isdisjoint(self._format.fields(line))

    def _send(self, commands: Sequence[str]) -> None:
        for command in commands:
            self._link.write((command + self._commands.line_end).encode())


def decode_capture(raw: RawCapture) -> Decoded:
    """Decode recorded lines. Each has the time at which its end reached the host."""
    if not len(raw.host_s):
        return Decoded(Recording("serial lines", ()), raw.host_s, raw.host_s, 0, 0)
    rules = [ReportRule(**rule) for rule in raw.settings["rules"]]
    line_format = replace(LineFormat(**raw.settings), rules=rules)
    first_s, ends = float(raw.host_s[0]), raw.offsets + raw.lengths
    with raw.path.open("rb") as file:
        data = file.read(int(ends[-1]))
    rows, end = [], 0
    for line in data.splitlines(keepends=True):
        end += len(line)
        if line.endswith((b"\r", b"\n")):
            time_s = float(raw.host_s[np.searchsorted(ends, end)]) - first_s
            rows.append((time_s, line_format.fields(line.rstrip(b"\r\n"))))
    signals = {name: _signal(rows, name) for name in signals_used(rules)}
    warnings = [f"no line has `{name}`" for name, each in signals.items() if not len(each.values)]
    samples = sum(not signals.keys().isdisjoint(fields) for _, fields in rows)
    lost, faults = 0, []
    if line_format.counter is not None:
        counter = _signal(rows, line_format.counter)
        sound = counter.values >= 0
        times_s, counts = counter.times_s[sound], counter.values[sound]
        found = check_counter(times_s, counts, line_format.counter_modulus, line_format.cycle_s)
        lost = found.lost
        warnings += [] if sound.any() else [f"no line has `{line_format.counter}`"]
        faults += [] if found.stuck_at_s is None else [f"`{line_format.counter}` stood still"]
    streams = report_streams(rules, signals, line_format.cycle_s)
    device_s: FloatArray = np.linspace(0, float(raw.host_s[-1]) - first_s, _CLOCK_PAIRS)
    recording = Recording("serial lines", streams, tuple(warnings))
    return Decoded(recording, device_s, first_s + device_s, samples + lost, lost, tuple(faults))


def _flattened(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Name each value of a JSON object by its path, as in `seats.0.taken`."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flattened(item, f"{path}.{key}" if path else str(key))
    else:
        yield path, value


def _signal(rows: Sequence[tuple[float, dict[str, Any]]], name: str) -> Signal:
    codes: dict[str, float] = {}

    def number(value: Any) -> float:
        text = str(value)
        if value is None:
            return math.nan
        if text.lower() in _WORDS:
            return _WORDS[text.lower()]
        if _NUMBER.fullmatch(text):
            return float(text)
        return codes.setdefault(text, _FIRST_NAME_CODE - len(codes))

    pairs = [(time_s, number(fields[name])) for time_s, fields in rows if name in fields]
    times_s, values = np.array(pairs, dtype=np.float64).reshape(-1, 2).T
    return Signal(times_s, values, {word: [code] for word, code in codes.items()})
