"""A person's daily dose: the limits, and the ledger in which their runs add up."""

from __future__ import annotations

import os
import unicodedata
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, ValidationError

from dsp.vibration.dose import Dose
from instruments.base.errors import InputError
from instruments.base.text import read_text
from rig.bench.table import ExposureLimits
from rig.results.record import Stored

_MAX_LEDGER_BYTES = 2**26
_Integral = Annotated[float, Field(ge=0)]


def describe(dose: Dose) -> str:
    return f"A(8) {dose.worst_a8_m_s2:.3g} m/s², VDV {dose.worst_vdv_m_s1_75:.3g} m/s^1.75"


def excess(dose: Dose, limits: ExposureLimits) -> str | None:
    """Describe the limit that a dose exceeds, or return None."""
    if not dose.worst_vdv_m_s1_75 <= limits.vdv_m_s1_75:
        return f"VDV {dose.worst_vdv_m_s1_75:.3g} m/s^1.75 (limit {limits.vdv_m_s1_75:g})"
    if not dose.worst_a8_m_s2 <= limits.a8_m_s2:
        return f"A(8) {dose.worst_a8_m_s2:.3g} m/s² (limit {limits.a8_m_s2:g})"
    return None


def pseudonym(text: str) -> str:
    """Normalise a pseudonym, so that `S01` and `s01 ` are one person."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


class Booking(Stored):
    """A line of the ledger. A later line for the same ride and subject replaces an earlier one."""

    schema_version: Literal[1] = Field(default=1, alias="schema")
    ride: str
    subject: str
    at: datetime
    scenario: str
    basis: Literal["predicted", "measured"]
    duration_s: _Integral
    squares: tuple[_Integral, _Integral, _Integral]
    fourth_powers: tuple[_Integral, _Integral, _Integral]

    @property
    def dose(self) -> Dose:
        return Dose(self.duration_s, np.array(self.squares), np.array(self.fourth_powers))


class Ledger:
    """One local day's bookings, in a file that is only ever appended to."""

    def __init__(self, state_folder: Path, day: date | None = None) -> None:
        self.path = state_folder / "ledger" / f"{day or date.today()}.jsonl"

    def total(self, subject: str) -> Dose:
        """Sum a person's doses of the day. Raises `InputError` if any line is unreadable."""
        text = read_text(self.path, _MAX_LEDGER_BYTES) if self.path.exists() else ""
        rides = {}
        for number, line in enumerate(text.split("\n"), 1):
            if not line.strip():
                continue
            try:
                booking = Booking.model_validate_json(line)
            except ValidationError:
                raise InputError(
                    f"{self.path}:{number}: not a booking that this version can read, so today's "
                    "doses are unknown; repair that line, or upgrade vitalrig"
                ) from None
            if pseudonym(booking.subject) == pseudonym(subject):
                rides[booking.ride] = booking.dose
        return sum(rides.values(), Dose.none())

    def book(
        self,
        ride: str,
        subject: str,
        scenario: str,
        basis: Literal["predicted", "measured"],
        dose: Dose,
    ) -> None:
        """Append a dose, and sync it to disk.

        Args:
            ride: The ride's id. A later booking for it replaces this one.
            subject: The person's pseudonym.
            scenario: The scenario's id.
            basis: Whether the dose was predicted or measured.
            dose: The dose on the seat.

        Raises:
            InputError: The ledger cannot be written.
        """
        booking = Booking(
            ride=ride,
            subject=subject,
            at=datetime.now().astimezone(),
            scenario=scenario,
            basis=basis,
            duration_s=dose.duration_s,
            squares=tuple(dose.squares),
            fourth_powers=tuple(dose.fourth_powers),
        )
        line = booking.model_dump_json(by_alias=True).encode() + b"\n"
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a+b") as file:
                file.seek(max(0, file.tell() - 1))
                ended = file.read(1) in (b"", b"\n")  # an editor may have dropped the last one
                file.write(line if ended else b"\n" + line)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be written: {error.strerror}; check table.state_folder"
            ) from error
