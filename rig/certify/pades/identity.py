"""The X.509 certificate and key that sign a PDF.

PDF readers do not check Ed25519 signatures. Unless a laboratory brings its own certificate, the
PDF is signed with a P-256 key that is derived from the Ed25519 key, so there is one secret to keep.
"""

from __future__ import annotations

import os
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from cryptography.hazmat.primitives.serialization import pkcs12

from instruments.base.errors import InputError
from instruments.base.text import decode_text, read_head
from rig.certify.keys import fingerprint, generate, read_private

PDF_PASSPHRASE = "RIG_PDF_KEY_PASSPHRASE"  # the environment variable
MAX_NAME_BYTES = 64  # of an X.509 common name
_MAX_BYTES = 2**20
_P256_ORDER = 0xFFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551
_VALIDITY = timedelta(days=30 * 365)  # with no timestamp, readers go by today's date


@dataclass(frozen=True)
class PdfIdentity:
    """A private key, its certificate, and the certificates of those who issued it."""

    key: ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey
    certificate: x509.Certificate
    issuers: tuple[x509.Certificate, ...] = ()


def certificate_path(key_path: Path) -> Path:
    """Name the file in which `rig keygen` puts a key's X.509 certificate."""
    return Path(f"{key_path}.crt")


def self_signed(key: Ed25519PrivateKey, name: str = "") -> PdfIdentity:
    """Make a certificate for the PDF key of `key`, to `name` or else to the key's fingerprint."""
    pdf_key, now = _derived_key(key), datetime.now(UTC)
    name = name or f"vitalrig key {fingerprint(key.public_key())[:16]}"
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=False,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    builder = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(subject)
        .public_key(pdf_key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + _VALIDITY)
        .add_extension(usage, critical=True)
    )
    return PdfIdentity(pdf_key, builder.sign(pdf_key, hashes.SHA256()))


def generate_with_certificate(path: Path, name: str = "") -> tuple[Path, Ed25519PublicKey]:
    """Make a key pair as `keys.generate` does, and beside it a certificate to `name`."""
    name, target = name.strip(), certificate_path(path)
    if len(name.encode()) > MAX_NAME_BYTES or not name.isprintable():
        raise InputError(f"--name must be one line of at most {MAX_NAME_BYTES} bytes; shorten it")
    if os.path.lexists(target):
        raise InputError(f"{target}: exists, and a key is never overwritten; choose another name")
    generated = generate(path)
    certificate = self_signed(read_private(path), name).certificate
    try:
        target.write_bytes(certificate.public_bytes(serialization.Encoding.PEM))
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}") from error
    return generated


def identity_beside(key_path: Path, key: Ed25519PrivateKey) -> PdfIdentity:
    """Use the certificate that `rig keygen` put beside a key, or make one if there is none."""
    path = certificate_path(key_path)
    if not path.exists():
        return self_signed(key)
    return _checked(path, _derived_key(key), read_certificates(path))


def read_identity(path: Path, key_path: Path | None = None) -> PdfIdentity:
    """Read a laboratory's own certificate and key, unlocked by `RIG_PDF_KEY_PASSPHRASE`.

    Args:
        path: A PKCS #12 file, or the certificate and its issuers in PEM or DER.
        key_path: The private key in PEM, unless `path` holds it.

    Raises:
        InputError: They cannot be read, do not belong together, or cannot sign today.
    """
    secret = os.fsencode(os.environ.get(PDF_PASSPHRASE, "")) or None
    source = key_path or path
    content = _content(source)
    try:
        if b"-----BEGIN" in content:
            secret = secret if b"ENCRYPTED" in content else None
            key = serialization.load_pem_private_key(content, secret)
            return _checked(path, key, read_certificates(path))
        bundled, first, others = pkcs12.load_key_and_certificates(content, secret)
    except (TypeError, ValueError, UnsupportedAlgorithm):
        raise InputError(
            f"{source}: holds no private key that can be opened; name the key with --pdf-key, "
            f"and set {PDF_PASSPHRASE} if it is locked"
        ) from None
    return _checked(path, bundled, [*filter(None, [first]), *others])


def read_certificates(path: Path) -> list[x509.Certificate]:
    """Read the X.509 certificates of a PEM or DER file."""
    content = _content(path)
    try:
        if b"-----BEGIN" in content:
            return x509.load_pem_x509_certificates(content)
        return [x509.load_der_x509_certificate(content)]
    except (ValueError, x509.InvalidVersion):
        raise InputError(f"{path}: not an X.509 certificate in PEM or DER") from None


def _content(path: Path) -> bytes:
    """Return a file's bytes, as UTF-8 if it is PEM in whichever encoding."""
    content = read_head(path, _MAX_BYTES)
    text = decode_text(content) or ""
    return text.encode() if "-----BEGIN" in text else content


def _checked(path: Path, key: object, certificates: list[x509.Certificate]) -> PdfIdentity:
    if not isinstance(key, ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey):
        raise InputError(f"{path}: needs an RSA or ECDSA key, as PDF readers check no other")
    own = next((each for each in certificates if each.public_key() == key.public_key()), None)
    if own is None:
        raise InputError(f"{path}: is the certificate of another key; use the pair that match")
    start, end = own.not_valid_before_utc, own.not_valid_after_utc
    if not start <= datetime.now(UTC) <= end:
        raise InputError(f"{path}: is valid only from {start:%F} to {end:%F}; use a current one")
    return PdfIdentity(key, own, tuple(each for each in certificates if each != own))


def _derived_key(key: Ed25519PrivateKey) -> ec.EllipticCurvePrivateKey:
    # 128 bits more than the order has, so that the reduction leaves no bias.
    derivation = HKDF(hashes.SHA256(), length=48, salt=None, info=b"vitalrig PDF signing key 1")
    number = int.from_bytes(derivation.derive(key.private_bytes_raw()))
    return ec.derive_private_key(number % (_P256_ORDER - 1) + 1, ec.SECP256R1())
