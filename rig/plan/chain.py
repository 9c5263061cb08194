"""Which algorithm is the device under test."""

from __future__ import annotations

import os
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, Self

from pydantic import (
    Field,
    GetJsonSchemaHandler,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

from instruments.base.errors import InputError
from rig.model import InputPath, Model, error_at, suggestion
from rig.yaml_file import read_yaml

PUBLISHED = ("chalmers", "heart_sounds", "waterloo", "twente", "delft", "iee")
BUILT_IN = ("default", *PUBLISHED, "firmware")
ENTRY_POINTS = "vitalrig.chains"
RUN_STORED_CODE = "RIG_RUN_STORED_CODE"

# A capture stores its scenario, and opening someone else's must not run the code that it names.
_named_by_the_user: set[str] = set()


class Chain(Model):
    """The algorithm that turns the radar's signal into rates.

    A bare string will do: a name, `file.py:function`, `module:function` or `rates.csv`.
    """

    name: str = Field(default="default", min_length=1, max_length=200)
    """`default`, a published chain, `firmware` for the rates that the radar itself reports, or
    an entry point of `vitalrig.chains`. Beside `python` or `rates` it is only a label."""
    steps: dict[str, Any] = Field(default_factory=dict)
    """Stages of a published chain to swap or parametrise."""
    python: str | None = None
    """Your own function, as `file.py:function` or `module:function`."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Keyword arguments for your function or entry point."""
    rates: InputPath | None = None
    """A table of timestamped rates that your algorithm made from this recording."""
    delay_s: float = Field(default=0, ge=0, le=120)
    """The stated delay of timestamped rates: each is judged as if stamped this much earlier."""
    radar: str | None = None
    """Which radar of the bench, where it has several."""
    use_imu: bool = True
    """Whether the chain may see the accelerometer."""

    @property
    def built_in(self) -> str | None:
        """The name, unless the algorithm is the user's."""
        own = self.python or self.rates or self.name not in BUILT_IN
        return None if own else self.name

    @property
    def needs_radar(self) -> bool:
        return self.rates is None and self.built_in != "firmware"

    @property
    def label(self) -> str:
        source = self.python or self.rates
        if source and self.name in BUILT_IN:
            return Path(source).name
        return f"{self.name} (changed: {', '.join(self.steps)})" if self.steps else self.name

    @property
    def inputs(self) -> tuple[Path, ...]:
        """The user's files that the result depends on."""
        module = (self.python or "").rpartition(":")[0]
        source = self.rates or (Path(module) if module.endswith(".py") else None)
        return (source,) if source else ()

    @property
    def may_run(self) -> bool:
        """False for code that only a stored capture or run has named."""
        allowed = os.environ.get(RUN_STORED_CODE) == "1"
        return self.python is None or self.python in _named_by_the_user or allowed

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if value.endswith(".py") or (":" in value and value.rpartition(":")[2].isidentifier()):
            return {"python": value}
        return {"rates": value} if Path(value).suffix else {"name": value}

    @field_validator("python")
    @classmethod
    def _locate(cls, target: str | None, info: ValidationInfo) -> str | None:
        if target is None:
            return None
        module, _, function = target.rpartition(":")
        is_file = module.endswith(".py")
        if not function.isidentifier() or not (
            is_file or all(part.isidentifier() for part in module.split("."))
        ):
            raise ValueError("name the function too, as `file.py:function` or `module:function`")
        if not _is_users(info):
            return target
        if is_file:
            path: Path = TypeAdapter(InputPath).validate_python(module, context=info.context)
            target = f"{path}:{function}"
        _named_by_the_user.add(target)
        return target

    @model_validator(mode="after")
    def _fits_together(self, info: ValidationInfo) -> Self:
        if self.python and self.rates:
            raise error_at("rates", "give either `python` or `rates`, not both")
        if not (self.python or self.rates or self.built_in) and _is_users(info):
            known = {*BUILT_IN, *entry_points(group=ENTRY_POINTS).names}
            if self.name not in known:
                raise error_at(
                    "name", f"no chain is called `{self.name}`; {suggestion(self.name, known)}"
                )
        if self.options and (self.built_in or self.rates):
            raise error_at("options", "only your own function takes options; did you mean `steps`?")
        if self.delay_s and self.built_in not in (None, "firmware"):
            raise error_at("delay_s", f"the chain {self.name} has no reporting delay; remove this")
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


def _is_users(info: ValidationInfo) -> bool:
    """From a plan or a command line, rather than from a stored copy."""
    return (info.context or {}).get("folder") is not None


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
