"""Which algorithm is the device under test."""

from __future__ import annotations

from collections.abc import Iterable
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, Self

from pydantic import (
    Field,
    GetJsonSchemaHandler,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

from instruments.base.errors import InputError
from rig.model import InputPath, Model, error_at, suggestion
from rig.results.record import UnderTest
from rig.yaml_file import read_yaml

PUBLISHED = ("chalmers", "heart_sounds", "waterloo", "twente", "twente_cat", "delft", "iee")
BUILT_IN = ("default", *PUBLISHED, "firmware")
ENTRY_POINTS = "vitalrig.chains"
_SOURCES = ("python", "module", "rates")
_DOTTED_NAME = r"^[^\W\d]\w*(\.[^\W\d]\w*)*$"


class Chain(Model):
    """The algorithm that turns the radar's signal into rates.

    A bare string will do: a name, `file.py:function`, `module:function` or `rates.csv`.
    """

    name: str = Field(default="default", min_length=1, max_length=200)
    """`default`, a published chain, `firmware` for what the radar itself reports, or an entry
    point of `vitalrig.chains`. Beside `python`, `module` or `rates` it is a label. Left out, it is
    `default`, or `firmware` for a radar that gives no samples."""
    steps: dict[str, Any] = Field(default_factory=dict)
    """Stages of a published chain to swap or parametrise."""
    python: InputPath | None = None
    """The file that holds your own function."""
    module: str | None = Field(default=None, pattern=_DOTTED_NAME)
    """Or the installed module that holds it."""
    function: str = Field(default="estimate", min_length=1)
    """The function's name in that file or module."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Keyword arguments for your function or entry point."""
    rates: InputPath | None = None
    """A table of timestamped rates that your algorithm made from this recording."""
    delay_s: float = Field(default=0, ge=0, le=120)
    """The stated delay of timestamped rates: each is judged as if stamped this much earlier."""
    radar: str | None = None
    """Which radar of the bench, where it has several."""
    fuse_with: str | None = None
    """A second radar on the same occupant. The chain runs on both, and their breathing is fused."""
    use_imu: bool = True
    """Whether the chain may see the accelerometer."""

    @property
    def built_in(self) -> str | None:
        """The name, unless the algorithm is the user's."""
        return self.name if self.name in BUILT_IN and not self._sources else None

    @property
    def runs_code(self) -> bool:
        """Whether it runs the user's Python."""
        return self.built_in is None and self.rates is None

    @property
    def needs_radar(self) -> bool:
        return self.rates is None and self.built_in != "firmware"

    @property
    def under_test(self) -> UnderTest:
        """Whose outputs are judged."""
        if self.built_in is None:
            return "user_chain"
        return "device" if self.built_in == "firmware" else "builtin_chain"

    @property
    def in_words(self) -> str:
        """The thing under test, as a report names it."""
        return {
            "device": "the radar's own reports",
            "user_chain": f"the user's algorithm `{self.label}`",
            "builtin_chain": f"the rig's built-in chain `{self.label}`",
        }[self.under_test]

    @property
    def label(self) -> str:
        if self._sources and self.name in BUILT_IN:
            code = self.python.name if self.python else self.module
            return self.rates.name if self.rates else f"{code}:{self.function}"
        return f"{self.name} (changed: {', '.join(self.steps)})" if self.steps else self.name

    def radar_under_test(self, radars: Iterable[str]) -> str:
        """Name the radar under test: `radar`, or else the first of `radars`. Empty without any."""
        return self.radar or next(iter(radars), "")

    @property
    def _sources(self) -> list[str]:
        return [key for key in _SOURCES if getattr(self, key)]

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        source, _, function = value.rpartition(":")
        if source and function.isidentifier():
            return {"python" if source.endswith(".py") else "module": source, "function": function}
        suffix = Path(value).suffix
        return {"python" if suffix == ".py" else "rates" if suffix else "name": value}

    @model_validator(mode="after")
    def _fits_together(self, info: ValidationInfo) -> Self:
        if len(self._sources) > 1:
            raise error_at(self._sources[1], "give only one of `python`, `module` and `rates`")
        stored = (info.context or {}).get("folder") is None  # its package may be gone by now
        if not (self._sources or self.built_in or stored):
            known = {*BUILT_IN, *entry_points(group=ENTRY_POINTS).names}
            if self.name not in known:
                advice = suggestion(self.name, known)
                raise error_at("name", f"no chain is called `{self.name}`; {advice}")
        if self.function != "estimate" and not (self.python or self.module):
            raise error_at("function", "say where it is, with `python` or `module`")
        if self.options and not self.runs_code:
            raise error_at("options", "only your own function takes options; did you mean `steps`?")
        if self.delay_s and self.built_in not in (None, "firmware"):
            raise error_at("delay_s", f"the chain {self.name} has no reporting delay; remove this")
        if self.fuse_with and not self.needs_radar:
            raise error_at("fuse_with", "reported rates cannot be fused; remove this")
        if self.steps:
            if self.built_in not in PUBLISHED:
                raise error_at("steps", f"only these chains have steps: {', '.join(PUBLISHED)}")
            from rig.plan.steps import build_recipe  # loads scipy

            build_recipe(self.name, self.steps)
        return self

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        return {"anyOf": [{"type": "string", "examples": list(BUILT_IN)}, handler(schema)]}


def parse_chain(text: str) -> Chain:
    """The chain on a command line: as in a plan, or a YAML file that holds a chain's keys."""
    if Path(text).suffix.lower() in (".yaml", ".yml"):
        file = read_yaml(Path(text))
        return file.validate(Chain, file.data)
    try:
        return Chain.model_validate(text, context={"folder": Path.cwd()})
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ").partition("; paths")[0]
        raise InputError(f"--chain {text}: {reason}") from None
