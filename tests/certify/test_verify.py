import json
import os
import shutil
import subprocess

import pytest

from instruments.base.errors import InputError
from rig.certify.keys import generate
from rig.certify.seal import check_seal, hash_files


def named(run_dir):
    return " ".join(check_seal(run_dir).problems)


def test_a_moved_run_verifies_and_recomputes_without_being_touched(certified, key_file, rig):
    before = hash_files(certified)
    result = rig("verify", certified, "--key", f"{key_file}.pub", "--recompute", "--json")
    found = json.loads(result.stdout)
    assert result.exit_code == 0
    assert (found["verdict"], found["problems"], found["notes"]) == ("pass", [], [])
    assert found["trusted"] and found["recomputed"] and found["emulated"]
    assert hash_files(certified) == before


def test_every_file_is_named_when_changed_or_removed(certified):
    files = [path for path in certified.rglob("*") if path.is_file()]
    assert len(files) > 15
    for path in files:
        name, content = path.relative_to(certified).as_posix(), path.read_bytes()
        path.write_bytes(content + b" ")
        assert name in named(certified)
        path.unlink()
        assert f"{name}: missing" in named(certified)
        path.write_bytes(content)
    assert not named(certified)


@pytest.mark.parametrize("name", [".hidden", "captures/still/x", "new/certificate.json"])
def test_an_added_file_is_named(certified, rig, name):
    (certified / name).parent.mkdir(exist_ok=True)
    (certified / name).touch()
    result = rig("verify", certified)
    assert result.exit_code == 1
    assert f"{name}: added" in result.stdout


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs pipes and links")
def test_links_and_pipes_are_not_followed(certified, tmp_path):
    (certified / "junit.xml").rename(tmp_path / "junit.xml")
    (certified / "junit.xml").symlink_to(tmp_path / "junit.xml")
    (certified / "loop").symlink_to(certified)
    os.mkfifo(certified / "pipe")
    problems = check_seal(certified).problems
    assert [problem.split(":")[0] for problem in problems] == ["junit.xml", "loop", "pipe"]


def test_an_edited_seal_loses_its_signature(certified, edit, rig):
    (certified / "junit.xml").unlink()
    edit(certified / "certificate.json", lambda seal: seal["sha256"].pop("junit.xml"))
    found = json.loads(rig("verify", certified, "--json").stdout)
    assert (found["verified"], found["verdict"]) == (False, None)
    assert "is not the signature" in found["problems"][0]


def test_another_key_is_not_trusted(original, rig, tmp_path):
    result = rig("verify", original, "--key", generate(tmp_path / "other")[0])
    assert result.exit_code == 1
    assert "not by the trusted one" in result.stdout
    assert "a key that was not checked" in rig("verify", original).stdout


def test_a_run_without_a_certificate_is_bad_input(recorded):
    with pytest.raises(InputError, match="rig certify"):
        check_seal(recorded)


@pytest.mark.skipif(not shutil.which("openssl"), reason="OpenSSL is not installed")
def test_openssl_accepts_the_signature(original, key_file):
    command = "openssl pkeyutl -verify -rawin -in certificate.json -sigfile certificate.sig -pubin"
    done = subprocess.run([*command.split(), "-inkey", f"{key_file}.pub"], cwd=original)
    assert done.returncode == 0
