"""`run.log`, and reasons that lead to a bug."""

import logging
import re
import subprocess
from importlib.metadata import version

import pytest

from instruments.keysight.generator import Keysight33500B
from rig.api import run_plan
from rig.log import logging_to
from rig.model import updated
from rig.results.record import ScenarioRecord


def log_of(run_dir):
    return (run_dir / "run.log").read_text()


def test_a_driver_that_raises_is_named_with_its_line_and_traceback(
    short_plan, tmp_path, monkeypatch
):
    monkeypatch.setattr(Keysight33500B, "identify", lambda self: [][1])
    record, run_dir = run_plan(short_plan("one", retries=1), results=tmp_path)
    (scenario,) = record.scenarios
    assert scenario.verdict == "invalid"
    assert re.match(r"\w+: the driver failed at test_log.py:\d+.*IndexError", scenario.reasons[0])
    assert "Traceback" in log_of(run_dir) and "lambda self: [][1]" in log_of(run_dir)
    assert "repeating an invalid attempt" in log_of(run_dir)


def test_a_chain_that_raises_leaves_its_traceback_beside_the_devices_commands(short_plan, tmp_path):
    (tmp_path / "mine.py").write_text("def estimate(radar):\n    return 1 / 0\n")
    plan = short_plan({"id": "one", "chain": f"{tmp_path / 'mine.py'}:estimate"})
    record, run_dir = run_plan(plan, results=tmp_path)
    assert record.verdict == "fail" and "mine.py" in record.scenarios[0].reasons[0]
    for words in ("return 1 / 0", "ZeroDivisionError", "*IDN?", "33522B", "sensorStart"):
        assert words in log_of(run_dir)


def test_the_log_ends_with_its_block_and_keeps_commands_from_the_application(tmp_path, caplog):
    log = logging.getLogger("instruments.example")
    with logging_to(tmp_path / "run.log"):
        log.debug("a command")
        log.warning("a retry")
    log.warning("afterwards")
    assert re.findall(r"example: (.*)", log_of(tmp_path)) == ["a command", "a retry"]
    assert caplog.messages == ["a retry", "afterwards"]


def test_verbose_may_follow_the_command_and_version_needs_none(rig_command, short_plan, tmp_path):
    def rig(*arguments):
        return subprocess.run([*rig_command, *arguments], capture_output=True, text=True)

    assert rig("--version").stdout == f"vitalrig {version('vitalrig')}\n"
    done = rig("run", short_plan("one"), "-v", "--results", tmp_path)
    assert "one: attempt 1" in done.stderr and "*IDN?" not in done.stderr


def test_a_record_takes_no_unknown_field_and_no_wrong_value():
    record = ScenarioRecord(id="one")
    assert updated(record, verdict="fail").verdict == "fail"
    with pytest.raises(KeyError):
        updated(record, verdikt="fail")
    with pytest.raises(ValueError, match="'pass'"):
        updated(record, verdict="passed")
