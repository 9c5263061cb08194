import contextlib
import os
import socket
from contextlib import closing

import pytest

from instruments.base.errors import DeviceError
from instruments.transports.datagrams import BatchReceiver
from instruments.transports.scpi import ScpiLink, definite_block
from instruments.transports.serial import SerialLink
from instruments.transports.udp import UdpLink


@pytest.fixture
def pty():
    far, near = os.openpty()
    link = SerialLink(os.ttyname(near), 9600)
    with contextlib.closing(link), os.fdopen(far, "wb", 0) as end:
        yield link, end
    os.close(near)


def test_serial_keeps_what_follows_a_marker(pty):
    link, far = pty
    far.write(b"one>two")
    assert (link.read_until(b">", 30), link.read_exactly(2, 30)) == (b"one>", b"tw")
    assert link.read_until(b">", 0.01) == b"o"


def test_serial_errors_name_their_cure(pty, tmp_path):
    link, far = pty
    with pytest.raises(DeviceError, match="plug the device in"):
        SerialLink(str(tmp_path / "absent"), 9600)
    with pytest.raises(DeviceError, match="close the program that holds the port"):
        SerialLink(link.name, 9600)
    far.close()
    with pytest.raises(DeviceError, match="the port was lost"):
        link.read()


def test_udp_hears_only_its_device():
    with (
        contextlib.closing(UdpLink(("127.0.0.1", 0))) as device,
        contextlib.closing(UdpLink(("127.0.0.1", 0), device.local)) as link,
        contextlib.closing(UdpLink(("127.0.0.2", 0), link.local)) as stranger,
    ):
        stranger.send(b"stray")
        assert link.receive_many(30) == []
        link.send(b"hello")
        assert device.receive(30) == b"hello"
        with pytest.raises(DeviceError, match="close the program that uses this port"):
            UdpLink(link.local)


def test_text_cannot_add_a_scpi_line():
    with socket.create_server(("127.0.0.1", 0)) as server:
        link = ScpiLink(f"TCPIP::127.0.0.1::{server.getsockname()[1]}::SOCKET")
        with pytest.raises(DeviceError, match="not one line"):
            link.write("DISP:TEXT 'a'\nOUTP 1")
        link.close()
    assert definite_block(b"\n" * 12) == b"#212" + b"\n" * 12


@pytest.mark.parametrize("in_one_call", [BatchReceiver.available, False])
def test_a_batch_holds_each_datagram_of_the_device_alone(monkeypatch, in_one_call):
    monkeypatch.setattr(BatchReceiver, "available", in_one_call)
    sent = [b"a" * 1466, b"bc", b"", b"d" * 700]
    with closing(UdpLink(("127.0.0.1", 0), ("127.0.0.1", 1))) as link:
        assert not link.receive_batch(0.0)
        with closing(UdpLink(("127.0.0.1", 0), link.local)) as device:
            for datagram in sent:
                device.send(datagram)
            assert link.receive_batch(5.0).as_bytes() == sent
            link._remote = ("127.0.0.2", 1)
            device.send(b"from another host")
            assert not link.receive_batch(5.0)
