import os
import subprocess
import sys

import pytest

from rig.api import InputError, load_bench, run_plan
from rig.station.lock import hold_bench

HOLDER = """\
import sys
from rig.bench.model import load_bench
from rig.station.lock import hold_bench
with hold_bench(load_bench(sys.argv[1]), "the night's run"):
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def bench_on(write_yaml):
    """A bench whose ports are never opened."""

    def write(name, port):
        radar = {"driver": "awr1642", "port": f"{port}-radar", "host_data_port": 3}
        radar |= {"card_address": "127.0.0.1:1", "host_address": "127.0.0.1:2"}
        devices = {"radar": radar, "reference": {"driver": "bitalino", "port": str(port)}}
        return write_yaml("bench.yaml", {"name": name, "devices": devices})

    return write


def test_a_lock_names_its_holder_and_dies_with_it(bench_on, short_plan, tmp_path):
    bench = bench_on("lab", tmp_path / "port")
    command = [sys.executable, "-c", HOLDER, bench]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline()
        with pytest.raises(InputError, match=rf"held by the night's run \(process {holder.pid} "):
            run_plan(short_plan("a"), benches=[bench], results=tmp_path / "results")
        assert not (tmp_path / "results").exists()
        holder.kill()
    with hold_bench(load_bench(bench), "the next"):
        pass


def test_two_files_cannot_share_a_device_under_two_names(bench_on, tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "port")
    first, other, same = (load_bench(bench_on(n, tmp_path / n)) for n in ("port", "else", "by-id"))
    with hold_bench(first, "one"), hold_bench(other, "two"):
        taken = rf"`reference` of the bench `by-id` is held by one \(process {os.getpid()} "
        with pytest.raises(InputError, match=taken), hold_bench(same, "three"):
            pass
