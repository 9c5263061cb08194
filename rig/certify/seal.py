"""`certificate.json`, which holds the hash of every file of a run, and its signature."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from pydantic import Field

from instruments.base.errors import InputError
from rig.certify.keys import fingerprint
from rig.results.layout import SEAL, SIGNATURE, is_certified
from rig.results.record import Stored
from rig.results.storage import read_stored, sha256_of


class Seal(Stored):
    """The contents of `certificate.json`."""

    schema_version: Literal[1] = Field(default=1, alias="schema")
    format: Literal["vitalrig certificate"] = "vitalrig certificate"
    id: str
    issue: int
    run_id: str
    verdict: Literal["pass", "fail"]
    emulated: bool
    issued_at: datetime
    rules: int = 1  # under which the verdicts were derived again before signing
    public_key: str = Field(pattern="^[0-9a-f]{64}$")  # Ed25519
    sha256: dict[str, str]  # by path in the run's folder

    @property
    def signer(self) -> Ed25519PublicKey:
        return Ed25519PublicKey.from_public_bytes(bytes.fromhex(self.public_key))

    def describe(self) -> str:
        return describe_certificate(self.id, self.verdict, self.emulated)


def describe_certificate(certificate_id: str, verdict: str, emulated: bool) -> str:
    twin = ", on the twin (emulated)" if emulated else ""
    return f"certificate {certificate_id}: the verdict is {verdict.upper()}{twin}"


@dataclass(frozen=True)
class SealCheck:
    """The seal, or None if it is unreadable, and the problems found, each naming its file."""

    seal: Seal | None
    problems: list[str]


def hash_files(run_dir: Path) -> dict[str, str | None]:
    """Hash every file but the seal and signature. A link, pipe or unreadable file gives None."""
    hashes = {path.relative_to(run_dir).as_posix(): _hash(path) for path in _entries(run_dir)}
    return {name: hashes[name] for name in sorted(hashes) if name not in (SEAL, SIGNATURE)}


def _entries(folder: Path) -> Iterator[Path]:
    pending = [folder]
    while pending:
        path = pending.pop()
        try:
            if path != folder and (path.is_symlink() or not path.is_dir()):
                yield path
            else:
                pending += path.iterdir()
        except OSError:  # a folder that cannot be listed may hide anything
            yield path


def _hash(path: Path) -> str | None:
    try:
        return sha256_of(path) if path.is_file() and not path.is_symlink() else None
    except OSError:
        return None


def check_seal(run_dir: Path, trusted: Ed25519PublicKey | None = None) -> SealCheck:
    """Check the signature, and compare the run's files with the hashes that were signed.

    Args:
        run_dir: The run's folder.
        trusted: The key that must have signed, or None to accept any.

    Returns:
        The seal and the problems found.

    Raises:
        InputError: It is not the folder of a certified run.
    """
    if not run_dir.is_dir():
        raise InputError(f"{run_dir}: not a folder; name the run's folder")
    if not is_certified(run_dir):
        raise InputError(f"{run_dir}: holds no {SEAL}; `rig certify` issues one")
    if not (run_dir / SEAL).is_file():
        return SealCheck(None, [f"{SEAL}: missing"])
    try:
        seal = read_stored(run_dir / SEAL, Seal)
    except InputError as error:
        return SealCheck(None, [str(error)])
    problems = list(_signature_problems(run_dir, seal, trusted))
    found = hash_files(run_dir)
    for name in sorted({*found, *seal.sha256}):
        if name not in found:
            problems.append(f"{name}: missing")
        elif name not in seal.sha256:
            problems.append(f"{name}: added since the certificate was issued")
        elif found[name] != seal.sha256[name]:
            problems.append(f"{name}: {'changed' if found[name] else 'not a readable, plain file'}")
    return SealCheck(seal, problems)


def _signature_problems(
    run_dir: Path, seal: Seal, trusted: Ed25519PublicKey | None
) -> Iterator[str]:
    if not (run_dir / SIGNATURE).is_file():
        yield f"{SIGNATURE}: missing"
        return
    try:
        with (run_dir / SIGNATURE).open("rb") as file:
            seal.signer.verify(file.read(65), (run_dir / SEAL).read_bytes())
    except (InvalidSignature, OSError):
        yield f"{SIGNATURE}: is not the signature of {SEAL}; one of the two has changed"
    if trusted is not None and fingerprint(trusted) != fingerprint(seal.signer):
        yield f"{SEAL}: signed by the key {fingerprint(seal.signer)}, not by the trusted one"
