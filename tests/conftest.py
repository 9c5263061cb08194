import json
import os
import sys
from pathlib import Path

import pytest

from rig.shipped import DEFAULT_BENCH
from rig.yaml_file import read_yaml

pytest_plugins = ["pytester"]


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings."""
    folder = os.environ.get("RIG_TEST_DATA")
    if not folder:
        pytest.skip("RIG_TEST_DATA is not set, so there are no real recordings to test on")
    if not Path(folder).is_dir():
        pytest.fail(f"RIG_TEST_DATA names {folder}, which is not a folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _locks_of_their_own(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RIG_LOCK_DIR", str(tmp_path_factory.mktemp("locks")))
        yield


@pytest.fixture(scope="session")
def rig_command():
    """How to start the installed `rig` as a process."""
    return [str(Path(sys.executable).with_name("rig"))]


@pytest.fixture(scope="session")
def write_yaml(tmp_path_factory):
    """Writes a plan or bench into a folder of its own."""

    def write(name, content):
        path = tmp_path_factory.mktemp("yaml") / name
        path.write_text(json.dumps(content, indent=1, default=str), encoding="utf-8")
        return path

    return write


@pytest.fixture(scope="session")
def twin_bench(write_yaml):
    """Writes the default twin's bench file, with changes to its `emulate` and other sections."""

    def write(sections=None, **emulate):
        bench = dict(read_yaml(DEFAULT_BENCH).data)
        bench["emulate"] = {**bench["emulate"], **emulate}
        return write_yaml("bench.yaml", bench | (sections or {}))

    return write
