"""Ed25519 keys, in the PEM files that OpenSSL reads and writes."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from instruments.base.errors import InputError
from instruments.base.text import read_text

PASSPHRASE = "RIG_KEY_PASSPHRASE"  # the environment variable; never an argument, which `ps` shows
_MAX_BYTES = 65_536


def generate(path: Path) -> tuple[Path, Ed25519PublicKey]:
    """Make a key pair. `RIG_KEY_PASSPHRASE`, if set, encrypts the private key.

    Args:
        path: The private key's file. The public key goes beside it, with `.pub` added.

    Returns:
        The public key's path, and the public key.

    Raises:
        InputError: Either file exists or cannot be written.
    """
    key, secret = Ed25519PrivateKey.generate(), _passphrase()
    public_path = Path(f"{path}.pub")
    encryption = pem.BestAvailableEncryption(secret) if secret else pem.NoEncryption()
    private = key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, encryption)
    public = key.public_key().public_bytes(pem.Encoding.PEM, pem.PublicFormat.SubjectPublicKeyInfo)
    for existing in filter(os.path.lexists, (path, public_path)):
        raise InputError(f"{existing}: exists, and a key is never overwritten; choose another name")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for file, content, mode in ((path, private, 0o600), (public_path, public, 0o644)):
            descriptor = os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            with os.fdopen(descriptor, "wb") as opened:
                opened.write(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
    return public_path, key.public_key()


def read_private(path: Path) -> Ed25519PrivateKey:
    """Read a private key, decrypting it with `RIG_KEY_PASSPHRASE` if it is encrypted."""
    content = read_text(path, _MAX_BYTES).encode()
    if b"PUBLIC KEY" in content:
        raise InputError(f"{path}: is a public key; signing takes the private one")
    encrypted = b"ENCRYPTED" in content
    try:
        key = pem.load_pem_private_key(content, _passphrase() if encrypted else None)
    except (TypeError, ValueError, UnsupportedAlgorithm):
        if encrypted:
            raise InputError(f"{path}: is locked; set {PASSPHRASE} to its passphrase") from None
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise InputError(f"{path}: not an Ed25519 private key in PEM; `rig keygen` makes one")
    return key


def read_public(path: Path) -> Ed25519PublicKey:
    """Read a public key, from its own file or from the private key's."""
    content = read_text(path, _MAX_BYTES).encode()
    if b"PRIVATE KEY" in content:
        return read_private(path).public_key()
    try:
        key = pem.load_pem_public_key(content)
    except (ValueError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PublicKey):
        raise InputError(f"{path}: not an Ed25519 public key in PEM; use the signer's .pub file")
    return key


def fingerprint(key: Ed25519PublicKey) -> str:
    """The SHA-256 of the key's 32 bytes."""
    return hashlib.sha256(key.public_bytes_raw()).hexdigest()


def _passphrase() -> bytes | None:
    return os.fsencode(os.environ.get(PASSPHRASE, "")) or None
