"""An auditor's check of a certificate's PDF alone, and its outcome in words."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cryptography import x509

from instruments.base.errors import InputError
from instruments.base.text import decode_text, read_head
from rig.certify.keys import fingerprint, read_public
from rig.certify.pades.identity import read_certificates
from rig.certify.pades.signature import BadPdfError, SignedPdf, check, x509_fingerprint
from rig.certify.seal import describe_certificate
from rig.report.wording import printable

MAX_PDF_BYTES = 2**28


@dataclass(frozen=True)
class PdfVerification:
    """The PDF's statement and signer if it is good, and otherwise the problem."""

    signed: SignedPdf | None
    problems: list[str]
    key_given: bool

    @property
    def exit_status(self) -> int:
        return int(self.signed is None)

    def as_text(self) -> str:
        if self.signed is None:
            return "\n".join(map(printable, ["NOT VERIFIED", *(f"  {p}" for p in self.problems)]))
        stated, certificate = self.signed.statement, self.signed.certificate
        issuer = f"issued by {_name(certificate.issuer)}"
        if certificate.issuer == certificate.subject:
            issuer = "self-signed"
        lines = [
            f"Verified {describe_certificate(stated.id, stated.verdict, stated.emulated)}",
            "  the PDF is as signed, and nothing was appended; its run's files were not checked",
            f"  signed by {_name(certificate.subject)} ({issuer})",
            f"  X.509 certificate: {x509_fingerprint(certificate)}",
            f"  the run's signing key: {fingerprint(stated.signer)}",
            "  the signer is the trusted one"
            if self.key_given
            else "  the signer was not checked, and anyone can claim a name; --key FILE checks who",
        ]
        return "\n".join(map(printable, lines))

    def as_json(self) -> dict[str, Any]:
        """Return the outcome with the keys of a folder's, and `signer`."""
        stated = self.signed.statement if self.signed else None
        return {
            "schema": 1,
            "verified": stated is not None,
            "certificate": stated and stated.id,
            "verdict": stated and stated.verdict,
            "emulated": stated and stated.emulated,
            "fingerprint": stated and fingerprint(stated.signer),
            "signer": self.signed and _name(self.signed.certificate.subject),
            "trusted": stated is not None and self.key_given,
            "recomputed": False,
            "problems": self.problems,
            "overturned": [],
            "notes": [],
        }


def verify_pdf(path: Path, key: Path | None = None) -> PdfVerification:
    """Check a certificate's PDF without its run.

    Args:
        path: The PDF.
        key: The trusted signer's public key or X.509 certificate. Without it, any is accepted.

    Raises:
        InputError: The PDF or the key cannot be read.
    """
    pdf = read_head(path, MAX_PDF_BYTES + 1)
    if len(pdf) > MAX_PDF_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_PDF_BYTES:,} bytes")
    if path.suffix.lower() != ".pdf" and not pdf.startswith(b"%PDF"):
        raise InputError(f"{path}: not a folder or a PDF; name the run's folder or its PDF")
    try:
        signed = check(pdf)
        if key is not None and not _is_signed_by(signed, key):
            name = _name(signed.certificate.subject)
            raise BadPdfError(f"signed by a key that claims to be {name}, not by the trusted one")
    except BadPdfError as error:
        return PdfVerification(None, [f"{path.name}: {error}"], key is not None)
    return PdfVerification(signed, [], key is not None)


def _is_signed_by(signed: SignedPdf, key: Path) -> bool:
    text = decode_text(read_head(key))
    if text is None or "BEGIN CERTIFICATE" in text:
        return any(
            each.public_key() == signed.certificate.public_key() for each in read_certificates(key)
        )
    return fingerprint(read_public(key)) == fingerprint(signed.statement.signer)


def _name(name: x509.Name) -> str:
    return ", ".join(str(part.value) for part in reversed(list(name)))
