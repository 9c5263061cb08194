"""The base of every model that users write by hand, and checked changes to any model."""

import difflib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    TypeAdapter,
    ValidationInfo,
    model_validator,
)
from pydantic_core import PydanticCustomError

_AnyModel = TypeVar("_AnyModel", bound=BaseModel)


def error_at(place: str | tuple[str | int, ...], message: str) -> PydanticCustomError:
    """An error for a validator to raise about a key below it, so that the key's line is named."""
    path = (place,) if isinstance(place, str) else place
    return PydanticCustomError("placed", "{message}", {"message": message, "place": path})


def suggestion(word: str, known: Iterable[str]) -> str:
    """The cure for an unknown word: the nearest known one, or all of them."""
    names = sorted(known)
    near = difflib.get_close_matches(word.lower(), names, n=1)
    near = near or [name for name in names if name.startswith(word.lower())][:1]
    return f"did you mean `{near[0]}`?" if near else f"choose from: {', '.join(names)}"


class Model(BaseModel):
    """Frozen; refuses unknown keys and non-finite numbers. Docstrings become editor help."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict) or cls.model_config.get("extra") != "forbid":
            return data
        known = {field.alias or name for name, field in cls.model_fields.items()}
        for key in map(str, data):
            if key not in known and key not in cls.model_fields:
                comma = key.isdigit() and data.get(key) is None  # as in {max: 2,5}
                cure = "write decimals with a point" if comma else suggestion(key, known)
                raise error_at(key, f"unknown key `{key}`; {cure}")
        return data


def updated(model: _AnyModel, /, **changes: Any) -> _AnyModel:
    """Copy a frozen model with some fields replaced, checking each new value against its field.

    Raises:
        KeyError: The model has no such field.
        ValidationError: A value does not suit its field.
    """
    checked = {
        name: _field_adapter(type(model), name).validate_python((value,))[0]
        for name, value in changes.items()
    }
    return model.model_copy(update=checked)


@cache
def _field_adapter(model: type[BaseModel], name: str) -> TypeAdapter[Any]:
    field = model.model_fields[name]
    annotation: Any = field.rebuild_annotation()
    # In a tuple, since pydantic takes no configuration for a bare model class.
    return TypeAdapter(tuple[annotation], config=ConfigDict(allow_inf_nan=False))


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder")
    if folder is None:  # a stored copy: its inputs need not exist any more
        return path
    resolved: Path = folder / path.expanduser()
    if not resolved.exists():  # written on Windows?
        resolved = folder / str(path).replace("\\", "/")
    if not resolved.exists():
        raise ValueError(f"{resolved} does not exist; paths count from the folder of this file")
    return resolved.resolve()


InputPath = Annotated[Path, AfterValidator(_beside_the_file)]
"""A file that must exist, named relative to the plan or bench that mentions it."""
