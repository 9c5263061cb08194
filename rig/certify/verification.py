"""An auditor's check of a certified run, and its outcome in words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rig.certify.keys import fingerprint, read_public
from rig.certify.seal import Seal, check_seal
from rig.report.wording import is_emulated, printable, run_verdict
from rig.results.record import RULES, RunRecord
from rig.results.storage import read_run


@dataclass(frozen=True)
class Verification:
    seal: Seal | None
    problems: list[str]
    notes: list[str]
    key_given: bool
    recomputed: bool
    overturned: list[str] = field(default_factory=list)  # verdicts that corrected rules change
    earlier_rules: int | None = None  # those that judged the run, unless they are today's

    @property
    def exit_status(self) -> int:
        """1 if anything is off; 3 if all is intact, but today's rules give another verdict."""
        return 1 if self.problems else 3 if self.overturned else 0

    def as_text(self) -> str:
        if self.problems or self.seal is None:
            lines = ["NOT VERIFIED", *(f"  {problem}" for problem in self.problems)]
        else:
            trust = "the trusted key" if self.key_given else "a key that was not checked"
            lines = [
                f"Verified {self.seal.describe()}",
                f"  {len(self.seal.sha256)} files are as signed, and none was added",
                f"  signed by {trust}: {fingerprint(self.seal.signer)}",
            ]
            if not self.key_given:
                lines.append("  anyone can sign with a key of their own; --key FILE.pub checks who")
            if self.earlier_rules is not None:
                lines.append(
                    f"  the files are intact; the run was judged under rules {self.earlier_rules}, "
                    f"and this release has rules {RULES}"
                )
            if self.overturned:
                lines.append("TODAY'S RULES GIVE ANOTHER VERDICT; `rig reanalyze` judges it anew")
                lines += [f"  {text}" for text in self.overturned]
            elif self.recomputed:
                lines.append("  the stored plan and the raw captures give the same verdicts")
        return "\n".join(map(printable, [*lines, *(f"  note: {note}" for note in self.notes)]))

    def as_json(self) -> dict[str, Any]:
        """Return the outcome as JSON values, with the certificate's claims only if verified."""
        seal = None if self.problems else self.seal
        return {
            "schema": 1,
            "verified": seal is not None,
            "certificate": seal and seal.id,
            "verdict": seal and seal.verdict,
            "emulated": seal and seal.emulated,
            "fingerprint": seal and fingerprint(seal.signer),
            "trusted": seal is not None and self.key_given,
            "recomputed": self.recomputed,
            "problems": self.problems,
            "overturned": self.overturned,
            "notes": self.notes,
        }


def verify_run(
    run_dir: Path, key: Path | None = None, recompute: bool = False, allow_code: bool = False
) -> Verification:
    """Check a certificate's signature and the hash of every file of its run.

    Args:
        run_dir: The run's folder.
        key: The trusted signer's public key file. Without it, any signer is accepted.
        recompute: Also derive the verdicts again. Captures are decoded only if the signature holds.
        allow_code: Run a Python chain that the stored run names.

    Returns:
        The outcome, with every problem found.

    Raises:
        InputError: The folder holds no certificate, or the key cannot be read.
    """
    check = check_seal(run_dir, read_public(key) if key else None)
    if check.problems or check.seal is None or not recompute:
        return Verification(check.seal, check.problems, [], key is not None, recomputed=False)
    from rig.certify.recompute import recompute as derive_again

    record = read_run(run_dir)
    derived = derive_again(run_dir, record, allow_code)
    found = derived.discrepancies
    notes = [str(each) for each in found if not each.decisive]
    notes += [f"a warning that the results lack: {text}" for text in derived.warnings]
    # A signer who had today's rules has seen what they give, and cannot plead the earlier ones.
    excused = check.seal.rules < RULES
    decisive = [each for each in found if each.decisive]
    overturned = [each for each in decisive if excused and each.changed_rules]
    problems = [each.text for each in decisive if each not in overturned]
    return Verification(
        check.seal,
        problems + list(_seal_problems(check.seal, record)),
        notes,
        key is not None,
        recomputed=True,
        overturned=[str(each) for each in overturned],
        earlier_rules=record.rules if record.rules < RULES else None,
    )


def _seal_problems(seal: Seal, record: RunRecord) -> Iterator[str]:
    """Yield each claim of the certificate that the record does not bear out."""
    if seal.verdict != run_verdict(record):
        yield f"the certificate says {seal.verdict}, but the results say {run_verdict(record)}"
    if is_emulated(record) and not seal.emulated:
        yield "the run is emulated, but the certificate does not say so"
    if seal.verdict == "pass" and (record.selection is not None or not record.finished):
        yield "the certificate says pass, but the run is partial"
