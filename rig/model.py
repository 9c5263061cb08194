"""The base of every model that users write by hand."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo


class Model(BaseModel):
    """Frozen; refuses unknown keys and non-finite numbers. Docstrings become editor help."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
    )


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder")
    if folder is None:  # a stored copy: its inputs need not exist any more
        return path
    resolved: Path = folder / path.expanduser()
    if not resolved.exists():
        raise ValueError(f"{resolved} does not exist; paths count from the folder of this file")
    return resolved.resolve()


InputPath = Annotated[Path, AfterValidator(_beside_the_file)]
"""A file that must exist, named relative to the plan or bench that mentions it."""
