"""Puts a PAdES signature into a certificate's PDF, and checks one. Neither uses the network."""

from __future__ import annotations

import hashlib
import io
import logging
from dataclasses import dataclass
from typing import Literal

from asn1crypto import keys as asn1_keys
from asn1crypto import x509 as asn1_x509
from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from pydantic import Field
from pyhanko.pdf_utils.generic import ByteStringObject
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.fields import SigSeedSubFilter
from pyhanko.sign.signers.functions import sign_pdf
from pyhanko.sign.signers.pdf_cms import SimpleSigner
from pyhanko.sign.signers.pdf_signer import PdfSignatureMetadata
from pyhanko.sign.validation import validate_pdf_signature
from pyhanko.sign.validation.pdf_embedded import EmbeddedPdfSignature
from pyhanko.sign.validation.status import SignatureCoverageLevel
from pyhanko_certvalidator.context import ValidationContext
from pyhanko_certvalidator.registry import SimpleCertificateStore

from rig.certify.pades.identity import PdfIdentity
from rig.results.record import Stored

logger = logging.getLogger(__name__)
# pyHanko logs a traceback for each signer that it does not trust; the outcome here says so.
logging.getLogger("pyhanko").addHandler(logging.NullHandler())

_STATEMENT = "/VitalrigStatement"  # in the PDF's catalogue: an Ed25519 signature, then JSON
_SIGNATURE_BYTES = 64


class PdfStatement(Stored):
    """What the folder's key says inside the PDF, which ties the PDF's signer to that key."""

    schema_version: Literal[1] = Field(default=1, alias="schema")
    format: Literal["vitalrig PDF statement"] = "vitalrig PDF statement"
    id: str
    verdict: Literal["pass", "fail"]
    emulated: bool
    public_key: str = Field(pattern="^[0-9a-f]{64}$")  # Ed25519
    x509_sha256: str  # of the certificate that signs the PDF

    @property
    def signer(self) -> Ed25519PublicKey:
        return Ed25519PublicKey.from_public_bytes(bytes.fromhex(self.public_key))


@dataclass(frozen=True)
class SignedPdf:
    """The statement and the signer of a PDF that is as it was signed."""

    statement: PdfStatement
    certificate: x509.Certificate


class BadPdfError(Exception):
    """The PDF is not one that `rig certify` signed, or has changed since."""


def x509_fingerprint(certificate: x509.Certificate) -> str:
    """The SHA-256 of the certificate in DER."""
    return hashlib.sha256(certificate.public_bytes(Encoding.DER)).hexdigest()


def sign(
    pdf: bytes, statement: PdfStatement, key: Ed25519PrivateKey, identity: PdfIdentity
) -> bytes:
    """Return the PDF with a statement and a PAdES signature over all of it.

    Args:
        pdf: The document.
        statement: Its id, verdict and signers.
        key: Signs the statement.
        identity: Signs the PDF.
    """
    own, *issuers = (
        asn1_x509.Certificate.load(each.public_bytes(Encoding.DER))
        for each in (identity.certificate, *identity.issuers)
    )
    private = identity.key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    store = SimpleCertificateStore()  # type: ignore[no-untyped-call]
    store.register_multiple(issuers)
    signer = SimpleSigner(own, asn1_keys.PrivateKeyInfo.load(private), store)
    stated = statement.model_dump_json(by_alias=True).encode()
    writer = IncrementalPdfFileWriter(io.BytesIO(pdf))
    writer.root[_STATEMENT] = ByteStringObject(key.sign(stated) + stated)
    writer.update_root()  # type: ignore[no-untyped-call]
    settings = PdfSignatureMetadata(
        field_name="Certificate", md_algorithm="sha256", subfilter=SigSeedSubFilter.PADES
    )
    signed = io.BytesIO()
    sign_pdf(writer, settings, signer, output=signed)
    return signed.getvalue()


def check(pdf: bytes) -> SignedPdf:
    """Check that a PDF is as it was signed, with nothing appended.

    Raises:
        BadPdfError: It is not. The message says why.
    """
    try:
        reader = PdfFileReader(io.BytesIO(pdf))
        if not reader.embedded_signatures:
            raise BadPdfError("holds no signature; if an earlier release made it, verify its run")
        signature = reader.embedded_signatures[0]
        _check_signature(pdf, signature)
        if _STATEMENT not in reader.root:
            raise BadPdfError("is signed, but not by `rig certify`")
        stated = reader.root[_STATEMENT].original_bytes
        statement = PdfStatement.model_validate_json(stated[_SIGNATURE_BYTES:])
        statement.signer.verify(stated[:_SIGNATURE_BYTES], stated[_SIGNATURE_BYTES:])
        certificate = x509.load_der_x509_certificate(signature.signer_cert.dump())
    except BadPdfError:
        raise
    except InvalidSignature:
        raise BadPdfError("its verdict is not signed by the key that it names") from None
    except Exception as error:  # a damaged PDF makes the parser raise errors of any kind
        logger.info("the PDF cannot be parsed", exc_info=True)
        raise BadPdfError("is damaged, or has been changed since it was signed") from error
    if statement.x509_sha256 != x509_fingerprint(certificate):
        raise BadPdfError("was signed again by someone other than its issuer")
    return SignedPdf(statement, certificate)


def _check_signature(pdf: bytes, signature: EmbeddedPdfSignature) -> None:
    # Whether to trust the signer is the caller's question, so here it is its own root.
    context = ValidationContext(trust_roots=[signature.signer_cert], allow_fetching=False)
    status = validate_pdf_signature(signature, context, skip_diff=True)
    # No signature covers its own field, which must hold only the signature and zeros.
    _, start, end, length = signature.byte_range
    field = signature.signed_data.dump().hex().upper().encode()
    _, found, padding = pdf[start:end].partition(field)
    if not (status.intact and status.valid and found and padding.lstrip(b"0") == b">"):
        raise BadPdfError("has been changed since it was signed")
    if status.coverage != SignatureCoverageLevel.ENTIRE_FILE or end + length != len(pdf):
        raise BadPdfError("has been added to since it was signed")
