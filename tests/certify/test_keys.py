import os
import random

import pytest

from instruments.base.errors import InputError
from rig.certify.keys import PASSPHRASE, fingerprint, generate, read_private, read_public


def test_a_key_is_private_and_never_overwritten(tmp_path):
    public_path, public = generate(tmp_path / "key")
    assert fingerprint(read_public(public_path)) == fingerprint(public)
    assert os.name == "nt" or (tmp_path / "key").stat().st_mode & 0o077 == 0
    with pytest.raises(InputError, match="never overwritten"):
        generate(tmp_path / "key")
    with pytest.raises(InputError, match="is a public key"):
        read_private(public_path)


def test_a_passphrase_locks_the_key(tmp_path, monkeypatch):
    monkeypatch.setenv(PASSPHRASE, "right")
    _, public = generate(tmp_path / "key")
    assert read_private(tmp_path / "key").public_key() == public
    for wrong in ("wrong", ""):
        monkeypatch.setenv(PASSPHRASE, wrong)
        with pytest.raises(InputError, match=PASSPHRASE):
            read_private(tmp_path / "key")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_key_saved_on_windows_still_reads(tmp_path, key_file, encoding):
    (tmp_path / "key").write_text(key_file.read_text(), encoding, newline="\r\n")
    assert read_public(tmp_path / "key") == read_public(key_file)


def test_a_damaged_key_gives_a_message(tmp_path, key_file):
    content, seeded = key_file.read_bytes(), random.Random(0)
    for _ in range(40):
        cut = seeded.randrange(len(content) - 8)
        (tmp_path / "key").write_bytes(content[:cut] + seeded.randbytes(seeded.randrange(4)))
        for read in (read_private, read_public):
            with pytest.raises(InputError):
                read(tmp_path / "key")
