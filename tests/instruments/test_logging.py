"""What drivers write to the log."""

import logging

import pytest


@pytest.mark.parametrize(
    ("driver", "command"),
    [("xsens_mti", "GO_TO_CONFIG"), ("bitalino", "BITalino command")],
)
def test_commands_are_logged_with_their_port_and_samples_are_not(on_twin, caplog, driver, command):
    caplog.set_level(logging.DEBUG, "instruments")
    twin = on_twin({"device": {"driver": driver}})
    assert twin.record(10).decoded.samples > 1000
    port = twin.bench.devices["device"].port
    assert any(line.startswith(port) and command in line for line in caplog.messages)
    assert len(caplog.messages) < 50
