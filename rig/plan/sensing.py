"""How a scenario's recording is searched for occupants."""

from typing import Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from instruments.base.errors import InputError
from rig.model import InputPath, Model, error_at


class Sensing(Model):
    beamformer: Literal["das", "mvdr", "music"] = "mvdr"
    """How the angle of each seat's occupant is found: delay-and-sum, MVDR or MUSIC."""
    empty_cabin: InputPath | None = None
    """A capture or recording of the empty cabin by the same radar, which sets the threshold of
    child presence at each range. Without one the threshold rests on the receiver's noise."""
    models: dict[str, InputPath] = Field(default_factory=dict)
    """Files from `rig train` by task, in place of the shipped models, which know only the twin."""

    @model_validator(mode="after")
    def _models_load(self, info: ValidationInfo) -> Self:
        """Run the context's `check_model` on each file, unless this is a stored copy."""
        context = info.context or {}
        if context.get("folder") is not None:
            for name, path in self.models.items():
                try:
                    context["check_model"](name, path)
                except InputError as error:
                    raise error_at(("models", name), str(error)) from None
        return self
