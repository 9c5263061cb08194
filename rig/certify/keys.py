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
    """Write a private key to `path`, and return its public key with the file beside it."""
    key, secret = Ed25519PrivateKey.generate(), _passphrase()
    public_path = Path(f"{path}.pub")
    lock = pem.BestAvailableEncryption(secret) if secret else pem.NoEncryption()
    private = key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, lock)
    public = key.public_key().public_bytes(pem.Encoding.PEM, pem.PublicFormat.SubjectPublicKeyInfo)
    for taken in filter(os.path.lexists, (path, public_path)):
        raise InputError(f"{taken}: exists, and a key is never overwritten; choose another name")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for file, content, mode in ((path, private, 0o600), (public_path, public, 0o644)):
            with os.fdopen(
                os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb"
            ) as opened:
                opened.write(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
    return public_path, key.public_key()


def read_private(path: Path) -> Ed25519PrivateKey:
    content = read_text(path, _MAX_BYTES).encode()
    if b"PUBLIC KEY" in content:
        raise InputError(f"{path}: is a public key; signing takes the private one")
    locked = b"ENCRYPTED" in content
    try:
        key = pem.load_pem_private_key(content, _passphrase() if locked else None)
    except (TypeError, ValueError, UnsupportedAlgorithm):
        if locked:
            raise InputError(f"{path}: is locked; set {PASSPHRASE} to its passphrase") from None
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise InputError(f"{path}: not an Ed25519 private key in PEM; `rig keygen` makes one")
    return key


def read_public(path: Path) -> Ed25519PublicKey:
    """A private key will do, as it holds its public one."""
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
