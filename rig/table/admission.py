"""Admits people to the table: the dose ledger and the operator both have to agree."""

from __future__ import annotations

import logging
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from dsp.vibration.dose import Dose
from instruments.base.errors import InputError
from rig.bench.table import ExposureLimits
from rig.table.safety.exposure import Ledger, describe, excess, pseudonym
from rig.table.stimulus import Stimulus

logger = logging.getLogger(__name__)

Ask = Callable[[str], str]
"""Puts a question to the operator and returns the line that they typed."""


def answer(ask: Ask, question: str) -> str:
    try:
        return ask(question).strip()
    except EOFError:
        return ""


def confirm(ask: Ask, question: str) -> None:
    """Raise `InputError` unless the operator types yes."""
    if answer(ask, f"{question} Type yes to go on: ").lower() != "yes":
        raise InputError("the operator did not confirm, so the table was not started")


@dataclass(frozen=True)
class Ride:
    """One scenario's riders, each with the dose that they had before it."""

    stimulus: Stimulus
    ledger: Ledger
    earlier: dict[str, Dose]
    id: str = field(default_factory=lambda: uuid.uuid4().hex)

    def book_predicted(self) -> None:
        """Book the predicted dose before any motion, so that a crash leaves it on the ledger."""
        for subject in self.earlier:
            self.ledger.book(self.id, subject, self.stimulus.name, "predicted", self.stimulus.dose)

    def book_measured(self, dose: Dose) -> None:
        """Replace the predicted dose on the ledger by the measured one."""
        for subject in self.earlier:
            self.ledger.book(self.id, subject, self.stimulus.name, "measured", dose)

    def book_larger(self, measured: Dose) -> None:
        """Raise the booked prediction wherever more was measured, as the IMU may have read low."""
        predicted = self.stimulus.dose
        more = (
            np.r_[measured.squares, measured.fourth_powers]
            > np.r_[predicted.squares, predicted.fourth_powers]
        )
        if not measured.duration_s:  # the table never started
            self.book_measured(measured)
        elif more.any():
            self.book_measured(
                Dose(
                    max(measured.duration_s, predicted.duration_s),
                    np.maximum(measured.squares, predicted.squares),
                    np.maximum(measured.fourth_powers, predicted.fourth_powers),
                )
            )


def admit(
    stimulus: Stimulus, limits: ExposureLimits, ledger: Ledger, ask: Ask | None, hardware: bool
) -> Ride:
    """Check each occupant's daily dose and, on hardware, have the operator confirm.

    Args:
        stimulus: The motion, its predicted dose and who is seated.
        limits: The daily exposure limits.
        ledger: Today's doses.
        ask: Asks the operator; None in an unattended run.
        hardware: False on the twin, which needs no operator.

    Returns:
        The ride, on which the dose is to be booked.

    Raises:
        InputError: A dose would exceed a limit, or an operator, pseudonym or consent is missing.
    """
    subjects = {rider.seat: rider.subject for rider in stimulus.riders}
    operator = ask if hardware and subjects else None
    if hardware and subjects and ask is None:
        raise InputError(
            "an unattended run does not shake a person; start it from a terminal with an operator "
            "present, or use a phantom or `occupant: null`"
        )
    earlier = {}
    for seat, subject in subjects.items():
        if operator and not subject:
            subject = answer(operator, f"Pseudonym of the person in the {seat} seat: ")
        if operator and not pseudonym(subject or ""):
            raise InputError("the dose ledger needs a pseudonym; type one, or set occupant.subject")
        if subject:
            earlier[subject] = ledger.total(subject)
            if over := excess(earlier[subject] + stimulus.dose, limits):
                raise InputError(
                    f"this scenario would take today's dose of {subject!r} to {over}; go on "
                    "another day, or choose a shorter or milder profile"
                )
    if operator:
        totals = [f"{s!r} to {describe(dose + stimulus.dose)}" for s, dose in earlier.items()]
        confirm(
            operator,
            f"{stimulus.name}: {stimulus.summary}.\n"
            f"Its peak is {stimulus.peak_m_s2:.2g} m/s² ({stimulus.peak_m_s2 / 9.81:.2f} g), and "
            f"its stroke {stimulus.stroke_mm:.2g} mm from the centre.\n"
            f"Today this takes {'; '.join(totals)}.\n"
            "Is everyone belted in and willing, with the emergency stop within reach?",
        )
    logger.info("admitted %s with %d seated: %s", stimulus.name, len(subjects), stimulus.summary)
    return Ride(stimulus, ledger, earlier)
