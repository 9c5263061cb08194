"""What a run asks of its operator: who they are, which unit it is, and that the scene is set."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace

from instruments.base.errors import InputError
from rig.interrupts import Interrupts, StopRequested
from rig.results.storage import read_run
from rig.run.job import Job
from rig.run.spec import RunSpec
from rig.station.progress import Progress

_log = logging.getLogger(__name__)

MAX_ANSWER_CHARS = 200
_QUESTIONS = {"serial": "Serial number of the unit under test: ", "operator": "Operator's name: "}


def with_answers(spec: RunSpec, progress: Progress, interrupts: Interrupts) -> RunSpec:
    """Settle the unit's serial number and the operator's name, asking where the plan wants them.

    A resumed or reanalysed run keeps those that it began with.

    Raises:
        InputError: One is needed and nobody can be asked, or the unit is another than before.
    """
    answers = {"serial": spec.options.serial.strip(), "operator": spec.options.operator.strip()}
    if (earlier := spec.resumed or spec.source) is not None:
        began = read_run(earlier)
        if answers["serial"] not in ("", began.unit_serial):
            raise InputError(
                f"{earlier}: began on the unit `{began.unit_serial}`, not `{answers['serial']}`; "
                "start a new run without --resume"
            )
        names = [*began.operator.split("; "), answers["operator"]]
        operators = "; ".join(dict.fromkeys(filter(None, names)))
        answers = {"serial": began.unit_serial, "operator": operators}
    for key, question in _QUESTIONS.items():
        while key in spec.ask_for and not answers[key]:
            answer = _ask(question, progress, interrupts) if progress.attended else None
            if answer is None:
                raise InputError(f"the plan's `ask_for` lists `{key}`; give it with --{key}")
            answers[key] = answer
        if len(answers[key]) > MAX_ANSWER_CHARS or not answers[key].isprintable():
            raise InputError(f"--{key}: give one line of {MAX_ANSWER_CHARS} characters at most")
    options = replace(spec.options, serial=answers["serial"], operator=answers["operator"])
    return replace(spec, options=options)


def require_operator(jobs: Sequence[Job], attended: bool) -> None:
    """Raise InputError if a scenario has set-up steps and nobody is there to do them."""
    for job in jobs:
        if job.needs_bench and job.scenario.setup and not attended:
            raise InputError(
                f"{job.origin}: scenario `{job.id}` needs an operator to confirm "
                f'"{job.scenario.setup[0]}"; use `rig run` in a terminal, on one bench, or leave '
                "the scenario out with -k"
            )


def unconfirmed_step(job: Job, progress: Progress, interrupts: Interrupts) -> str | None:
    """Have the operator confirm each set-up step. Returns the first that they do not."""
    for step in job.scenario.setup if job.needs_bench else ():
        answer: str | None = ""
        while answer is not None and answer.lower() not in ("y", "yes", "n", "no"):
            answer = _ask(f"{job.id}: {step}. Done? [yes/no] ", progress, interrupts)
        _log.info("%s: to the step %r the operator said %r", job.id, step, answer)
        if answer is None or answer.lower().startswith("n"):
            return step
    return None


def _ask(question: str, progress: Progress, interrupts: Interrupts) -> str | None:
    """None where the input has ended, or the run is interrupted."""
    try:
        with interrupts.raising():
            return progress.ask(question).strip()
    except StopRequested:
        interrupts.request("interrupted")
    except EOFError:
        pass
    return None
