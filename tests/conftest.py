import os
from pathlib import Path

import pytest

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
