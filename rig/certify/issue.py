"""Issues a certificate: checks the run, writes the documents, and signs the whole folder."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from instruments.base.errors import InputError
from rig.atomic import write_atomically
from rig.certify.details import Details
from rig.certify.document.contents import Issue, compose
from rig.certify.document.html import to_html
from rig.certify.document.pdf import to_pdf
from rig.certify.eligibility import obstacles
from rig.certify.keys import fingerprint
from rig.certify.pades import signature as pdf_signature
from rig.certify.pades.identity import PdfIdentity, self_signed
from rig.certify.recompute import recompute
from rig.certify.seal import Seal, check_seal, hash_files
from rig.report import wording, write_junit, write_report
from rig.results import layout
from rig.results.layout import CERTIFICATE_FILES
from rig.results.record import RULES, RunRecord
from rig.results.storage import read_run
from rig.run.journal import JOURNAL
from rig.run.stored_plans import reanalysis_changes


class UncertifiableError(Exception):
    """The run's evidence supports neither a pass nor a fail."""

    def __init__(self, run_dir: Path, problems: list[str]) -> None:
        super().__init__("\n  ".join([f"{run_dir}: cannot be certified:", *problems]))


def certify(
    run_dir: Path,
    key: Ed25519PrivateKey,
    details: Details,
    *,
    allow_emulated: bool = False,
    allow_code: bool = False,
    reissue: str | None = None,
    pdf_identity: PdfIdentity | None = None,
) -> Seal:
    """Check a run, write its certificate, and sign its folder. A refusal changes nothing.

    Args:
        run_dir: The run's folder.
        key: The signing key.
        details: What the laboratory states.
        allow_emulated: Accept a run on the twin, and mark every page.
        allow_code: Run a Python chain that the stored run names.
        reissue: The reason for replacing an earlier certificate.
        pdf_identity: Signs the PDF; a self-signed certificate for `key` if absent.

    Returns:
        The contents of the signed `certificate.json`.

    Raises:
        InputError: The folder cannot be read or written, or the options do not fit the run.
        UncertifiableError: The evidence supports neither a pass nor a fail.
    """
    if left := details.placeholders():
        raise InputError(
            f"the details still hold the example's text under {', '.join(left)}; "
            "replace or remove each"
        )
    record = read_run(run_dir)
    if wording.is_emulated(record) and not allow_emulated:
        raise InputError(
            f"{run_dir}: was run on the twin, not on hardware; --allow-emulated certifies it "
            "with that mark on every page"
        )
    earlier = _earlier_seal(run_dir, reissue)
    if problems := _problems(run_dir, record):
        raise UncertifiableError(run_dir, problems)
    findings = _recomputed(run_dir, record, allow_code)
    try:
        if earlier is None:  # so that the reports which are signed say what the record says
            write_report(run_dir, record)
            write_junit(run_dir, record)
        identity = pdf_identity or self_signed(key)
        return _issue(run_dir, record, key, identity, details, earlier, reissue, findings)
    except OSError as error:
        raise InputError(f"{run_dir}: cannot be written: {error.strerror}") from error


def _earlier_seal(run_dir: Path, reissue: str | None) -> Seal | None:
    """Return the verified seal that a reissue replaces, or None for a first issue."""
    if not (run_dir / layout.SEAL).exists():
        if reissue is not None:
            raise InputError(f"{run_dir}: has no certificate to replace; leave --reissue out")
        return None
    if not (reissue or "").strip():
        raise InputError(f"{run_dir}: is certified already; --reissue REASON replaces that")
    check = check_seal(run_dir)
    if check.problems:
        raise UncertifiableError(run_dir, check.problems)
    return check.seal


def _problems(run_dir: Path, record: RunRecord) -> list[str]:
    verdict = wording.run_verdict(record)
    if verdict != "fail" and (found := obstacles(record)):
        return found
    if verdict not in ("pass", "fail"):
        return [f"Its verdict is {verdict}: {'; '.join(record.reasons)}"]
    if (run_dir / JOURNAL).exists():
        return ["It is still running, or it crashed; `rig run --resume` finishes it."]
    return []


def _recomputed(run_dir: Path, record: RunRecord, allow_code: bool) -> tuple[str, ...]:
    """Derive the run again, and return what the certificate must add to its record.

    Today's rules must give the recorded verdicts. Values may differ only by a changed rule.
    """
    found = recompute(run_dir, record, allow_code)
    refused = [each for each in found.discrepancies if each.decisive or not each.changed_rules]
    if refused:
        outdated = all(each.changed_rules or not each.decisive for each in refused)
        cure = ["If another release judged it, `rig reanalyze` judges it anew."] if outdated else []
        raise UncertifiableError(run_dir, [*map(str, refused), *cure])
    moved = (f"Under today's rules, {each}" for each in found.discrepancies)
    return (*moved, *found.warnings)


def _issue(
    run_dir: Path,
    record: RunRecord,
    key: Ed25519PrivateKey,
    identity: PdfIdentity,
    details: Details,
    earlier: Seal | None,
    reason: str | None,
    findings: tuple[str, ...],
) -> Seal:
    found = hash_files(run_dir)
    hashes = {name: digest for name, digest in found.items() if digest and name.isprintable()}
    if odd := sorted(found.keys() - hashes.keys()):
        cure = "not a plain, readable file with a printable name; replace or remove it"
        raise UncertifiableError(run_dir, [f"{name!r}: {cure}" for name in odd])
    number = earlier.issue + 1 if earlier else 1
    amendment = f"This replaces certificate {earlier.id}. Reason: {reason}" if earlier else None
    now = datetime.now(UTC).replace(microsecond=0)
    issue = Issue(
        f"{record.run_id}-C{number}", now, fingerprint(key.public_key()), hashes, amendment
    )
    issue = replace(issue, findings=findings, changes=reanalysis_changes(run_dir, record))
    document = compose(run_dir, record, details, issue)

    files = {
        f"superseded/{earlier.issue}/{name}": (run_dir / name).read_bytes()
        for name in CERTIFICATE_FILES
        if earlier
    }
    statement = pdf_signature.PdfStatement(
        id=issue.id,
        verdict="pass" if document.verdict == "pass" else "fail",
        emulated=document.emulated,
        public_key=key.public_key().public_bytes_raw().hex(),
        x509_sha256=pdf_signature.x509_fingerprint(identity.certificate),
    )
    files[layout.HTML] = to_html(document)
    files[layout.PDF] = pdf_signature.sign(to_pdf(document), statement, key, identity)
    seal = Seal(
        id=issue.id,
        issue=number,
        run_id=record.run_id,
        verdict=statement.verdict,
        emulated=document.emulated,
        issued_at=now,
        rules=RULES,
        public_key=statement.public_key,
        sha256=hashes | {name: hashlib.sha256(data).hexdigest() for name, data in files.items()},
    )
    sealed = f"{seal.model_dump_json(by_alias=True, indent=1)}\n".encode()
    # The seal goes last: until it exists, the run is not certified.
    files |= {layout.SIGNATURE: key.sign(sealed), layout.SEAL: sealed}
    for name, content in files.items():
        (run_dir / name).parent.mkdir(parents=True, exist_ok=True)
        write_atomically(run_dir / name, content)
    return seal
