"""A bench on another machine, reached through a real sshd that listens on loopback."""

import os
import shlex
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from rig.api import open_capture, read_run

SSH, SSHD = (
    shutil.which("ssh"),
    shutil.which("sshd", path=f"{os.defpath}:/usr/sbin:/usr/local/sbin"),
)
AS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0

pytestmark = [
    pytest.mark.skipif(not (SSH and SSHD), reason="needs OpenSSH's client and server"),
    pytest.mark.skipif(AS_ROOT and not Path("/run/sshd").is_dir(), reason="sshd needs /run/sshd"),
]


def write_script(path, command):
    path.write_text(f'#!/bin/sh\n{command} "$@"\n')
    path.chmod(0o755)


@pytest.fixture
def ssh_folder(tmp_path_factory, monkeypatch):
    """Starts sshd as the host `far`. Neither side reads or writes the user's own settings."""
    folder = tmp_path_factory.mktemp("ssh")
    for key in ("host", "user"):
        subprocess.run(["ssh-keygen", "-qt", "ed25519", "-N", "", "-f", folder / key], check=True)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (folder / "known_hosts").write_text(f"[127.0.0.1]:{port} {(folder / 'host.pub').read_text()}")
    (folder / "sshd_config").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {folder}/host\n"
        f"AuthorizedKeysFile {folder}/user.pub\nAuthenticationMethods publickey\n"
        f"PidFile none\nStrictModes no\nPermitUserRC no\nSetEnv HOME={folder}\n"
    )
    (folder / "ssh_config").write_text(
        f"HostName 127.0.0.1\nPort {port}\nIdentityFile {folder}/user\nIdentitiesOnly yes\n"
        f"IdentityAgent none\nUserKnownHostsFile {folder}/known_hosts\nBatchMode yes\n"
    )
    for name in ("bin", "remote"):
        (folder / name).mkdir()
    write_script(folder / "bin" / "ssh", f"exec {SSH} -F {folder}/ssh_config")
    write_script(folder / "python", f"cd {folder}/remote && exec {shlex.quote(sys.executable)}")
    monkeypatch.setenv("PATH", f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}")
    command = [SSHD, "-D", "-e", "-f", folder / "sshd_config"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            assert any("Server listening" in line for line in server.stderr)
            yield folder
        finally:
            server.kill()


def test_a_run_and_its_reanalysis_go_through_ssh(
    start_rig, short_plan, twin_bench, ssh_folder, tmp_path
):
    gateway = f"ssh=far//python={ssh_folder}/python"
    bench = twin_bench({"name": "far", "table": None, "gateway": gateway})
    rig = start_rig("run", short_plan("a"), "--bench", bench)
    assert rig.finish() == 0, rig.output
    (scenario,) = read_run(rig.run_dir).scenarios
    assert open_capture(rig.run_dir / scenario.capture).manifest.complete
    assert not [path for path in (ssh_folder / "remote").rglob("*") if path.is_file()]

    source = rig.run_dir.rename(tmp_path / "source")
    again = start_rig("reanalyze", source, "--gateway", gateway)
    assert again.finish() == 0, again.output
    values = [each.value for each in read_run(again.run_dir).scenarios[0].measurements]
    # Another machine's numerical libraries may round differently.
    assert values == pytest.approx([each.value for each in scenario.measurements], abs=1e-3)


def test_a_refused_login_and_a_missing_python_are_bad_input(
    start_rig, short_plan, twin_bench, ssh_folder
):
    def refusal(python):
        bench = twin_bench({"table": None, "gateway": f"ssh=far//python={ssh_folder}/{python}"})
        rig = start_rig("run", short_plan("a"), "--bench", bench)
        assert rig.finish() == 2, rig.output
        assert "Traceback" not in rig.output
        return rig.output

    assert "a worker cannot be reached (ssh=far" in refusal("absent")
    (ssh_folder / "user.pub").write_text("")
    assert "a worker cannot be reached (ssh=far" in refusal("python")
