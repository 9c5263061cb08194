"""Reads hand-written YAML into plain values that remember their lines, and validates them."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from instruments.base.errors import InputError
from instruments.base.text import check_code_page, read_text

MAX_BYTES = 2**20
MAX_DEPTH = 32
MAX_VALUES = 500_000  # with aliases expanded

_MAX_QUICK_CHARACTERS = 20_000  # what Python parses in a fraction of a second
_COLON_IN_A_WORD = re.compile(r"(?<=\w):(?=[\w/\\])")
_MASKED_COLON = "\ue000"  # a private-use character
_TEXT_KEYS = {"id", "name", "title", "requirement", "serial_number", "subject"}  # 1.10 is not 1.1
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_FLOAT = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_Model = TypeVar("_Model", bound=BaseModel)


class LinedDict(dict[str, Any]):
    """A mapping that knows the line of each key."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[str, int] = {}

    def put(self, key: str, value: Any, line: int) -> None:
        self[key], self.lines[key] = value, line


class LinedList(list[Any]):
    """A list that knows the line of each item."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[int, int] = {}


@dataclass(frozen=True)
class YamlFile:
    """A parsed file, whose errors name its path and line."""

    path: Path
    text: str
    data: LinedDict

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}:{line}: {message}")

    def validate(
        self, model: type[_Model], data: LinedDict, line: int = 1, **context: Any
    ) -> _Model:
        """Build a model from a part of this file.

        Args:
            model: The pydantic model to build.
            data: That part's values.
            line: The line where it starts.

        Returns:
            The validated model.

        Raises:
            InputError: The values do not fit the model. Each problem names its line.
        """
        try:
            return model.model_validate(data, context={"folder": self.path.parent, **context})
        except ValidationError as error:
            problems = [
                _describe(details, data, line) for details in _most_specific(error.errors())
            ]
            lines = dict.fromkeys(f"{self.path}:{at}: {message}" for at, message in problems)
            raise InputError("\n".join(list(lines)[:8])) from None


def read_yaml(path: Path) -> YamlFile:
    """Read a YAML file of `key: value` pairs.

    Args:
        path: The file.

    Returns:
        Its text and values, with their lines.

    Raises:
        InputError: It is unreadable, empty, not valid YAML, or past a limit of size or nesting.
    """
    text = read_text(path, MAX_BYTES)
    check_code_page(path)  # a garbled name must not reach a report, or be signed
    return parse_yaml(path, text)


def parse_yaml(path: Path, text: str) -> YamlFile:
    """Parse a file's text as `read_yaml` does. `path` only names it in errors."""
    if len(text) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES:,} bytes")
    try:
        data = _document(path, _plain_indents(text))
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
        problem = getattr(error, "problem", None) or "it holds characters that are not text"
        cure = "indent with spaces, not tabs" if "\\t" in problem else "check indents and quotes"
        raise InputError(f"{path}:{line}: not valid YAML: {problem}; {cure}") from None
    if data is None:
        raise InputError(f"{path}:1: the file is empty; `rig init` writes one to start from")
    if not isinstance(data, LinedDict):
        raise InputError(f"{path}:1: expected `key: value` lines; `rig init` writes an example")
    return YamlFile(path, text, data)


def _document(path: Path, text: str) -> Any:
    """Parse a long text in C, which is 20 times faster but knows less YAML and explains less."""
    if len(text) > _MAX_QUICK_CHARACTERS:
        with contextlib.suppress(YAMLError):
            return _Builder(path, YAML(typ="safe").parse(text)).document()
        with contextlib.suppress(YAMLError):
            if _MASKED_COLON not in text:
                return _Builder(path, _parse_with_masked_colons(text)).document()
    return _Builder(path, YAML(typ="safe", pure=True).parse(text)).document()


def _parse_with_masked_colons(text: str) -> Iterator[Any]:
    """Parse in C, which takes no unquoted colon inside braces, as in `{title: 10:30}`."""
    for event in YAML(typ="safe").parse(_COLON_IN_A_WORD.sub(_MASKED_COLON, text)):
        if isinstance(event, events.ScalarEvent):
            event.value = event.value.replace(_MASKED_COLON, ":")
        yield event


def _plain_indents(text: str) -> str:
    """Undo what pasting and editors leave behind: no-break spaces and trailing tabs."""
    return "\n".join(line.rstrip(" \t") for line in text.replace("\xa0", " ").split("\n"))


class _Builder:
    """Builds values from parser events, so that limits apply before anything is expanded."""

    def __init__(self, path: Path, stream: Iterator[Any]) -> None:
        self._path = path
        self._events = stream
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def document(self) -> Any:
        data = None
        for event in self._events:
            if isinstance(event, events.NodeEvent):
                value = self._value(event, depth=0, as_text=False)
                if data is not None and value is not None:
                    raise self._error(event, "a second YAML document; keep one per file")
                data = data if value is None else value
        return data

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._path}:{event.start_mark.line + 1}: {message}")

    def _value(self, event: Any, depth: int, as_text: bool) -> Any:
        if depth > MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"the alias *{event.anchor} has no anchor above it")
            value, size = self._anchors[event.anchor]
            self._count(event, size)
            if depth + _depth(value) > MAX_DEPTH:
                raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
            return value
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise self._error(event, f"YAML tags such as {event.tag} are not supported")
        before = self._values
        self._count(event, 1)
        if isinstance(event, events.MappingStartEvent):
            value = self._mapping(depth + 1)
        elif isinstance(event, events.SequenceStartEvent):
            value = self._sequence(depth + 1, as_text)
        else:
            value = event.value if event.style or event.tag else _scalar(event.value, as_text)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _count(self, event: Any, values: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise self._error(event, f"aliases expand past the limit of {MAX_VALUES:,} values")

    def _sequence(self, depth: int, as_text: bool) -> LinedList:
        items = LinedList()
        while not isinstance(event := next(self._events), events.SequenceEndEvent):
            items.lines[len(items)] = event.start_mark.line + 1
            items.append(self._value(event, depth, as_text))
        return items

    def _mapping(self, depth: int) -> LinedDict:
        mapping = LinedDict()
        while not isinstance(event := next(self._events), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self._error(event, "a key must be plain text")
            key = event.value
            if key in mapping:
                first = mapping.lines[key]
                raise self._error(event, f"duplicate key `{key}`, first on line {first}; keep one")
            value = self._value(next(self._events), depth, key in _TEXT_KEYS)
            mapping.put(key, value, event.start_mark.line + 1)
        merged = mapping.pop("<<", LinedList())
        for base in merged if isinstance(merged, list) else [merged]:
            if not isinstance(base, LinedDict):
                raise self._error(event, "`<<` merges only mappings")
            for key in [key for key in base if key not in mapping]:
                mapping.put(key, base[key], base.lines[key])
        return mapping


def _depth(value: Any) -> int:
    if not isinstance(value, dict | list):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)


def _scalar(text: str, as_text: bool) -> Any:
    if text.lower() in _WORDS and not (as_text and _WORDS[text.lower()] is not None):
        return _WORDS[text.lower()]
    if not as_text and _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if not as_text and _FLOAT.fullmatch(text) else text


def _most_specific(errors: Sequence[ErrorDetails]) -> list[ErrorDetails]:
    """Keep only our own errors where there are any, as a union reports every branch."""
    ours = [error for error in errors if error["type"] in ("placed", "value_error")]
    return ours or list(errors)


def _describe(error: ErrorDetails, data: Any, line: int) -> tuple[int, str]:
    """The line of a validation error, and a message that starts with the key's path."""
    keys = []
    for step in (*error["loc"], *error.get("ctx", {}).get("place", ())):
        if step in getattr(data, "lines", {}):  # other steps name union branches
            line, data = data.lines[step], data[step]
            keys += [step] if isinstance(step, str) else []
    message = error["msg"].removeprefix("Value error, ")
    if error["type"] == "missing":
        message = f"the key `{error['loc'][-1]}` is missing"
    elif error["type"] in ("model_type", "dict_type"):
        message = f"expected `key: value` pairs, not {str(error['input'])[:60]!r}"
    elif error["type"] == "tuple_type":
        message = "expected a list, with each item after a `-`"
    elif error["type"] not in ("placed", "value_error") and not isinstance(data, dict | list):
        message = f"{message.replace('Input should', 'should')}, not {str(data)[:60]!r}"
    if message.startswith("unknown "):
        keys = keys[:-1] if keys and f"`{keys[-1]}`" in message else keys
    return line, f"{'.'.join(keys)}: {message}" if keys else message
