"""The bench entries of SCPI power supplies."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, Literal, Self

from pydantic import Field, model_validator

from instruments.supplies.models import MODELS
from rig.bench.entry import Role
from rig.bench.visa import VisaEntry
from rig.model import error_at, suggestion

if TYPE_CHECKING:
    from dsp.signals import StreamKind
    from instruments.base.clock import Clock
    from instruments.base.protocols import Decoded, RawCapture
    from instruments.supplies.supply import Supply
    from rig.bench.entry import BenchView


class SupplyEntry(VisaEntry):
    """One output of a supply. Opening it switches it on."""

    role: ClassVar[Role] = "supply"
    raw_suffix: ClassVar[str] = ".csv"

    driver: Literal["keysight_e36312a", "rigol_dp832"]
    powers: str
    """The name, under `devices`, of what it feeds."""
    channel: Literal[1, 2, 3]
    """The supply's output."""
    volts: float = Field(gt=0)
    """The voltage to set."""
    current_limit_a: float = Field(gt=0)
    """The current at which the supply limits."""
    measure: bool = True
    """Whether what it delivers counts towards the `power` metrics."""
    off_s: float = Field(default=2, ge=0.1, le=600)
    """How long a power cycle leaves it off."""
    boot_s: float = Field(default=3, ge=0, le=600)
    """How long the device needs after power returns."""

    @model_validator(mode="after")
    def _is_within_its_rating(self) -> Self:
        model = MODELS[self.driver]
        max_v, max_a = model.ratings[self.channel - 1]
        message = f"channel {self.channel} of the {model.name} gives at most {max_v} V, {max_a} A"
        if self.volts > max_v:
            raise error_at("volts", message)
        if self.current_limit_a > max_a:
            raise error_at("current_limit_a", message)
        return self

    def check_against(self, bench: BenchView) -> None:
        # A generator that lost its power would drop the table's command with no ramp.
        fed = [n for n, e in bench.devices.items() if e.role in ("radar", "imu", "reference")]
        if self.powers not in fed:
            remedy = suggestion(self.powers, fed) if fed else "add it"
            raise ValueError(f"`{self.powers}` is not a radar, IMU or reference here; {remedy}")

    def provides(self) -> frozenset[StreamKind]:
        return frozenset({"power"} if self.measure else ())

    def open(self, clock: Clock) -> Supply:
        from instruments.supplies.supply import MeteredSupply, Output, Supply
        from instruments.transports.scpi import ScpiLink

        output = Output(self.channel, self.volts, self.current_limit_a, self.off_s, self.boot_s)
        driver = MeteredSupply if self.measure else Supply
        link = ScpiLink(str(self.resource), visa_library=self.visa_library)
        supply = driver(link, MODELS[self.driver], output, clock)
        try:
            supply.switch_on()
        except BaseException:
            supply.close()
            raise
        return supply

    @classmethod
    def decode(cls, raw: RawCapture) -> Decoded:
        from instruments.supplies.decode import decode

        return decode(raw)


ENTRIES = (SupplyEntry,)
