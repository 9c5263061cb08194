"""An auditor's check of a certified run, and its outcome in words."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rig.certify.keys import fingerprint, read_public
from rig.certify.seal import Seal, check_seal
from rig.report.wording import printable
from rig.results.storage import read_run


@dataclass(frozen=True)
class Verification:
    seal: Seal | None
    problems: list[str]
    notes: list[str]
    key_given: bool
    recomputed: bool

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
            if self.recomputed:
                lines.append("  the raw captures give the same verdicts")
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
    if check.problems or not recompute:
        return Verification(check.seal, check.problems, [], key is not None, recomputed=False)
    from rig.certify.recompute import recompute as derive_again

    found = derive_again(run_dir, read_run(run_dir), allow_code)
    problems = [each.text for each in found if each.decisive]
    notes = [each.text for each in found if not each.decisive]
    return Verification(check.seal, problems, notes, key is not None, recomputed=True)
