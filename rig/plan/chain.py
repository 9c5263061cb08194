"""Which algorithm is the device under test."""

from typing import Any, Literal

from pydantic import ValidationError, model_validator

from instruments.base.errors import InputError
from rig.model import Model


class Chain(Model):
    """The algorithm that turns the radar's signal into rates. A bare string is its name."""

    name: Literal["default", "firmware"] = "default"
    """`firmware` judges the rates that the radar itself reports."""
    radar: str | None = None
    """Which radar of the bench, where it has several."""
    use_imu: bool = True
    """Whether the chain may see the accelerometer."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @property
    def needs_radar(self) -> bool:
        return self.name != "firmware"

    @property
    def label(self) -> str:
        return self.name


def parse_chain(text: str) -> Chain:
    """The chain named on a command line."""
    try:
        return Chain.model_validate(text)
    except ValidationError as error:
        raise InputError(f"--chain {text}: {error.errors()[0]['msg']}") from error
