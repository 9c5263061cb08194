"""Hostile and damaged files end in a message, in little memory."""

import io
import json
import struct
import subprocess
import tracemalloc
import zipfile
import zlib

import edfio
import numpy as np
import pytest
from scipy.io import savemat

from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions
from radar_fw.tlv.framing import Packet, encode_packet
from rig.capture.files.summary import summarise


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(name, data):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(name, data)

    return written(write)


def npy(shape):
    header = {"descr": "<c8", "fortran_order": False, "shape": shape}
    return written(lambda buffer: np.lib.format.write_array_header_1_0(buffer, header))


def patched(data, place, new):
    return data[:place] + new + data[place + len(new) :]


def xdf(channels, samples):
    header = (
        f"<info><name>a</name><type>ECG</type><channel_count>{channels}</channel_count>"
        "<nominal_srate>100</nominal_srate><channel_format>int8</channel_format></info>"
    ).encode()
    body = struct.pack("<BI", 4, samples) + b"\0\1" * 20
    chunks = (
        struct.pack("<BIHI", 4, len(b) + 6, tag, 1) + b for tag, b in ((2, header), (3, body))
    )
    return b"XDF:" + b"".join(chunks)


def xethru(counters, bins=4):
    head = struct.Struct("<IIffff")
    return b"".join(
        head.pack(c, bins, 0.05, 2.9e9, 7.3e9, 0) + b"\0\0\x80?" * 2 * bins for c in counters
    )


IQ = np.exp(1j * np.arange(24.0)).reshape(8, 3)
EDF = edfio.Edf(
    [edfio.EdfSignal(np.sin(np.arange(300)), 100, label="ECG")], annotations=[]
).to_bytes()
MAT = written(lambda buffer: savemat(buffer, {"iq": IQ, "fps": 20}))
HUGE_MAT = zlib.compress(patched(MAT, 160, struct.pack("<II", 2**14, 2**13))[128:])
PACKET = struct.pack("<IIIH", 1, 1456, 0, 0) + b"\1\2" * 728

REFUSED = {
    "empty": (lambda: b"", "empty"),
    "blank": (lambda: b"\xef\xbb\xbf\r\n\r\n", "no rows"),
    "prose": (lambda: b"Dear all,\nthe recordings are on the share.\n", "no rows"),
    "json": (lambda: b'{"a": [\n1,\n2,\n3\n]}', "JSON"),
    "pdf": (lambda: b"%PDF-1.7\n1 0 obj\n", "PDF"),
    "image": (lambda: b"\x89PNG\r\n\x1a\n" + bytes(5000), "image"),
    "archive": (lambda: zipped("a.csv", "1,2"), "unpack it"),
    "noise": (lambda: np.random.default_rng(0).bytes(100_001), "unknown format"),
    "one long line": (lambda: b"1" * 3_000_000, "longer than the limit"),
    "many columns": (lambda: (b"1," * 5000 + b"\n") * 9, "columns"),
    "npy": (lambda: npy((10**6, 10**6)), "claims"),
    "npz": (lambda: zipped("iq.npy", npy((10**12,))), "claims"),
    "npz bomb": (lambda: zipped("iq.npy", npy((2**22,)) + bytes(2**25)), "unpack"),
    "xlsx bomb": (lambda: zipped("xl/workbook.xml", bytes(2**25)), "unpack"),
    "mat": (lambda: patched(MAT, 160, struct.pack("<II", 2**30, 2**30)), "claims"),
    "mat bomb": (lambda: MAT[:128] + struct.pack("<II", 15, len(HUGE_MAT)) + HUGE_MAT, "unpack"),
    "mat of an unknown type": (lambda: patched(MAT, 176, b"\xc8"), "not a readable MATLAB"),
    "edf records": (lambda: patched(EDF, 236, b"99999999"), "claims"),
    "edf signals": (lambda: patched(EDF, 252, b"9999"), "claims"),
    "edf samples": (lambda: patched(EDF, 256 + 2 * 216, b"99999999"), "claims"),
    "xdf channels": (lambda: xdf(10**9, 20), "claims"),
    "xdf samples": (lambda: xdf(1, 2**32 - 1), "claims"),
    "xdf chunk": (lambda: b"XDF:" + struct.pack("<BQH", 8, 2**60, 2), "claims"),
    "wfdb samples": (lambda: b"r 1 250 99999999999999\nsamples.dat 16\n", "claims"),
    "wfdb signals": (lambda: b"r 999999999 250 10\nsamples.dat 16\n", "claims"),
    "packet offset": (lambda: PACKET + patched(PACKET, 12, b"\xff\xff"), "claim"),
    "packet length": (lambda: PACKET + patched(PACKET, 4, b"\xff" * 4), "claims"),
    "pcap": (lambda: b"\xd4\xc3\xb2\xa1" + bytes(28) + b"\xff" * 8, "claims"),
    "xethru counter": (lambda: xethru([*range(4), *range(150_000, 150_004)], 1000), "claims"),
    "ti length": (
        lambda: patched(encode_packet(Packet(0, 0, 0, 1, {})), 12, b"\xff" * 4),
        "no packet",
    ),
}


@pytest.fixture
def folder(tmp_path, dca):
    (tmp_path / "radar.cfg").write_text(dca.cfg(samples=16, loops=1))
    (tmp_path / "samples.dat").write_bytes(bytes(range(200)))
    return tmp_path


@pytest.mark.parametrize("case", REFUSED)
def test_refused_in_little_memory(folder, case):
    make, message = REFUSED[case]
    (path := folder / "file.bin").write_bytes(make())
    for module in ("openpyxl", "pyxdf"):  # so that their own import is not counted
        pytest.importorskip(module)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            summarise(path, ReadOptions(rate_hz=20))
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()


def test_the_command_exits_2_without_a_traceback(tmp_path, rig_command):
    (path := tmp_path / "a.npy").write_bytes(npy((10**6, 10**6)))
    done = subprocess.run([*rig_command, "inspect", path, "--json"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(f"error: {path}: its header claims")


ROWS = "".join(f"{i / 4},{i % 5}.5,1,0,9.8\n" for i in range(12))
SOUND = {
    "csv": f"time_s,resp,ax,ay,az\n{ROWS}".encode(),
    "rr": b"Phone timestamp;RR-interval [ms]\n"
    + b"".join(b"2024-03-05T14:03:2%d.100;1000\n" % i for i in range(9)),
    "opensignals": b"# OpenSignals Text File Format\n"
    b'# {"a": {"label": ["A1"], "sensor": ["RIP"], "sampling rate": 10}}\n0\t5\n1\t6\n2\t7\n',
    "edf": EDF,
    "mat": MAT,
    "npz": written(lambda buffer: np.savez(buffer, iq=IQ, frame_rate_hz=20)),
    "xdf": xdf(1, 20),
    "wfdb": b"r 2 25 50\nsamples.dat 212 200(3)/mV 11 0 0 0 0 Resp\n"
    b"samples.dat 212 200 11 0 0 0 0 b\n",
    "xethru": xethru(range(6)),
    "ti": b"".join(
        encode_packet(Packet(0, 3 << 24, 0xA6843, i, {1: bytes(16), 2: bytes(8)})) for i in range(6)
    ),
    "dca1000": PACKET[:14] + bytes(range(256)) * 2,
    "log": b"API:ChannelConfig,1,15,0,\n"
    b"API:ProfileConfig,0,1435384036,700,600,5700,0,0,1450,0,64,4000,0,0,30,0,\n"
    b"API:ChirpConfig,0,0,0,0,0,0,0,1,0,\nAPI:FrameConfig,0,0,60,2,10000000,0,128,0,\n",
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", SOUND)
def test_a_mangled_file_gives_a_summary_or_a_message(folder, kind):
    rng, path = np.random.default_rng(0), folder / "file.bin"

    def outcome(data):
        path.write_bytes(data)
        try:
            return json.dumps(summarise(path, ReadOptions(rate_hz=20)), allow_nan=False)
        except InputError as error:
            assert str(folder) in str(error)
            return "refused"

    outcomes = set()
    for _ in range(60):
        data = bytearray(SOUND[kind])
        for place in rng.integers(len(data), size=rng.integers(1, 4)):
            data[place] = rng.choice([rng.integers(256), *b"\0\xff09-e,\n"])
        outcomes.add(outcome(data[: rng.integers(len(data))] if rng.random() < 0.3 else data))
    assert outcome(SOUND[kind]) != "refused"
    assert len(outcomes) > 1
