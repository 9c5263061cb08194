"""A shaker table's own controller."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from rig.bench.entry import DeviceEntry, Role
from rig.bench.table import BenchPath
from rig.model import Model

if TYPE_CHECKING:
    from instruments.base.clock import Clock
    from instruments.shaker.controller import ExternalController

# The rig is not watching the IMU while it waits for a start, and a failed stop must show at once.
_TIMEOUTS_S = {"status": 10.0, "load": 60.0, "start": 2.0, "stop": 1.0}


class ControllerAction(Model):
    """One thing that the controller is told: by a command, or by a request."""

    command: tuple[str, ...] | None = Field(default=None, min_length=1)
    """A program and its arguments, run with no shell. `{file}` and `{url}` are filled in."""
    request: str | None = Field(default=None, pattern=r"^(GET|POST|PUT|DELETE) /[!-~]*$")
    """A method and a path under `url`, such as `POST /start`. `{file}` is filled in."""
    send_file: bool = False
    """The profile is the request's body."""
    timeout_s: float | None = Field(default=None, gt=0, le=3600)
    """Left out: 10 for `status`, 60 for `load`, 2 for `start` and 1 for `stop`."""

    @field_validator("command")
    @classmethod
    def _program_beside_the_bench_file(
        cls, command: tuple[str, ...] | None, info: ValidationInfo
    ) -> tuple[str, ...] | None:
        """A program's relative path counts from the bench file, like every other path there."""
        folder = (info.context or {}).get("folder")
        if command is None or folder is None or Path(command[0]).name == command[0]:
            return command
        return (str((folder / command[0]).absolute()), *command[1:])

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if (self.command is None) == (self.request is None):
            raise ValueError("give either `command` or `request`")
        if self.send_file and self.request is None:
            raise ValueError("send_file is for a request; put `{file}` in the command")
        return self


class ExternalTableEntry(DeviceEntry):
    """A controller that takes a file, a start and a stop. The operator does any step left out."""

    role: ClassVar[Role] = "table"
    driver_modules: ClassVar[tuple[str, ...]] = ("instruments.shaker.controller",)

    driver: Literal["external_table"]
    url: str | None = Field(default=None, pattern=r"^https?://[^/\s@]+(/[!-~]*)?$")
    """Where requests go, such as `http://<host>:<port>/api`."""
    file_format: Literal["csv", "rsp"] = "csv"
    """How profiles are written: CSV, or RPC III."""
    folder: BenchPath | None = None
    """Where profiles are written. Left out, they go to a temporary folder."""
    status: ControllerAction | None = None
    """Succeeds when the controller is ready."""
    load: ControllerAction | None = None
    """Gives the controller the profile."""
    start: ControllerAction | None = None
    """Starts it, and returns at once."""
    stop: ControllerAction | None = None
    """Has it ramp the table down. It must succeed at rest too."""

    @property
    def actions(self) -> dict[str, ControllerAction]:
        return {step: action for step in _TIMEOUTS_S if (action := getattr(self, step))}

    @property
    def needs_operator(self) -> bool:
        return not (self.load and self.start and self.stop)

    def address_keys(self) -> tuple[str, ...]:
        uses_url = any(a.request or "{url}" in str(a.command) for a in self.actions.values())
        return ("url",) if uses_url else ()

    def open(self, clock: Clock) -> ExternalController:
        from instruments.shaker.controller import Action, ExternalController

        actions = {
            step: Action(a.timeout_s or _TIMEOUTS_S[step], a.command, a.request, a.send_file)
            for step, a in self.actions.items()
        }
        return ExternalController(actions, self.url, self.folder, self.file_format)


ENTRIES = (ExternalTableEntry,)
