"""Files of labs' programs and formats, written by their libraries or to their layouts."""

import json
import struct

import numpy as np

RATE_HZ = 100
TIMES_S = np.arange(15 * RATE_HZ) / RATE_HZ


def ecg(times_s, bpm=72):
    phase_s = (times_s + 0.4) % (60 / bpm)
    return np.exp(-(((phase_s - 0.1) / 0.012) ** 2)) + 0.2 * np.exp(
        -(((phase_s - 0.35) / 0.05) ** 2)
    )


def belt(times_s):
    return np.sin(2 * np.pi * 0.25 * times_s)


def motion(times_s):
    """Three axes in m/s², with gravity."""
    return np.sin(np.outer(times_s, [7, 11, 31])) * [0.2, 0.3, 1] + [0, 0, 9.81]


def chest_phase(times_s):
    return 2 * belt(times_s) + 0.15 * np.sin(2 * np.pi * 1.2 * times_s)


def rows(*columns, separator=",", style="{:.4f}"):
    cells = zip(*columns, strict=True)
    texts = ((c if isinstance(c, str) else style.format(c) for c in row) for row in cells)
    return "".join(separator.join(row) + "\n" for row in texts)


def labchart_block(times_s, names="ECG\tRespiration"):
    lines = rows(times_s, ecg(times_s), belt(times_s), separator="\t").splitlines()
    lines[3] += "\t#* seated, eyes open "
    return (
        "Interval=\t0.01 s\nExcelDateTime=\t4.5000416666666664e+04\t03/15/23 10:00:00.000000\n"
        f"TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\t{names}\n"
        "Range=\t10.000 mV\t10.000 V\n" + "\n".join(lines) + "\n"
    )


def write_bdf(path, times_s):
    import pyedflib

    headers = pyedflib.highlevel.make_signal_headers(
        ["ECG", "Resp"], "mV", RATE_HZ, -2, 2, -(2**23), 2**23 - 1
    )
    signals = [ecg(times_s), belt(times_s)]
    pyedflib.highlevel.write_edf(str(path), signals, headers, file_type=pyedflib.FILETYPE_BDFPLUS)


def write_acq(path, times_s):
    """AcqKnowledge 3.7's layout, with the belt at half the ECG's rate."""
    channels = {"ECG - ECG100C": (1, ecg(times_s)), "RSP": (2, belt(times_s[::2]))}
    data = struct.pack("<hIihhhd", 0, 38, 1894, 2, 0, 0, 1000 / RATE_HZ).ljust(1894, b"\0")
    for number, (name, (divider, values)) in enumerate(channels.items()):
        fields = (252, number, name.encode(), b"mV", len(values), 1e-4, 0, number, divider)
        data += struct.pack("<ih40s22x20siddh140xh", *fields)
    data += struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * 2
    markers, journal = struct.pack("<ii", 0, 0), b"\x44\x33\x22\x11" + bytes(6)
    fast, slow = (np.rint(1e4 * values) for _, values in channels.values())
    samples = np.column_stack([fast[::2], slow, fast[1::2]]).astype("<i2")
    path.write_bytes(data + samples.tobytes() + markers + journal)


def write_mdf(path, times_s):
    import asammdf

    with asammdf.MDF(version="4.10") as file:
        axes = zip("XYZ", motion(times_s).T, strict=True)
        file.append([asammdf.Signal(v, times_s, name=f"Acc_{a}", unit="m/s^2") for a, v in axes])
        file.append([asammdf.Signal(belt(times_s[::4]), times_s[::4], name="Belt")])
        file.save(path.with_suffix(".mf4"), overwrite=True).rename(path)


def write_rpc3(path, times_s, datatype=int):
    import rpc3

    axes = zip("XYZ", motion(times_s).T, strict=True)
    channels = [rpc3.Channel(f"Seat {a}", "m/s^2", 1 / RATE_HZ, values) for a, values in axes]
    rpc3.write(str(path.with_suffix(".rsp")), channels, datatype=datatype, pts_per_group=1024)
    path.with_suffix(".rsp").rename(path)


def write_tdms(path, times_s):
    from nptdms import ChannelObject, TdmsWriter

    facts = {"wf_increment": 1 / RATE_HZ, "unit_string": "g"}
    axes = zip("xyz", motion(times_s).T / 9.80665, strict=True)
    with TdmsWriter(path) as file:
        file.write_segment([ChannelObject("seat", f"Accel {a}", v, facts) for a, v in axes])
        slow = {"Time (s)": times_s[::4], "Belt": belt(times_s[::4])}
        file.write_segment([ChannelObject("body", name, v) for name, v in slow.items()])


def write_uff(path, times_s, binary=0):
    """The second axis is measured the other way round."""
    import pyuff

    axes = zip((1, -2, 3), (motion(times_s) * [1, -1, 1]).T, strict=True)
    sets = [
        pyuff.prepare_58(
            binary=binary, func_type=1, rsp_node=1, rsp_dir=direction, ref_node=0, ref_dir=0,
            data=values, x=times_s, id1="Time response", rsp_ent_name="seat", ref_ent_name="NONE",
            abscissa_spacing=1, abscissa_spec_data_type=17, ordinate_spec_data_type=12,
            orddenom_spec_data_type=0, ordinate_axis_units_lab="m/s2",
        )
        for direction, values in axes
    ]  # fmt: skip
    path.write_bytes(b"")
    pyuff.UFF(str(path)).write_sets(sets, mode="add")


def write_a121(path, times_s):
    """One subsweep of 6 points, with the chest at the fourth."""
    import h5py

    echo = np.outer(1000 * np.exp(1j * chest_phase(times_s)), np.arange(6) == 3) + 20
    frames = np.zeros((len(times_s), 2, 6), [("real", "<i2"), ("imag", "<i2")])
    frames["real"], frames["imag"] = echo.real[:, None], echo.imag[:, None]
    subsweep = {"start_point": 100, "step_length": 24, "num_points": 6}
    layout = {"subsweep_data_offset": [0], "subsweep_data_length": [6]}
    with h5py.File(path, "w") as file:
        file["generation"], file["timestamp"] = "a121", "2023-03-15T10:00:00"
        file["server_info"] = json.dumps({"ticks_per_second": 1_000_000})
        session = file.create_group("sessions/session_0")
        file["session"] = h5py.SoftLink("/sessions/session_0")
        session["session_config"] = json.dumps({"groups": [{"1": {"subsweeps": [subsweep]}}]})
        session["group_0/entry_0/metadata"] = json.dumps(layout | {"base_step_length_m": 0.0025})
        session["group_0/entry_0/result/frame"] = frames
        session["group_0/entry_0/result/tick"] = np.rint(1e6 * times_s).astype(int) + 5 * 10**9


def write_hdf5(path, times_s):
    import h5py

    with h5py.File(path, "w") as file:
        file["run/radar/I"] = np.cos(chest_phase(times_s))
        file["run/radar/Q"] = np.sin(chest_phase(times_s))
        file["run/radar"].attrs["fs"] = RATE_HZ
        file["run/belt"] = belt(times_s[::4])
        file["run/belt"].attrs["sample_rate"] = RATE_HZ / 4


def write_struct(path, times_s):
    from scipy.io import savemat

    radar = {"iq": np.exp(1j * chest_phase(times_s)), "fps": RATE_HZ}
    reference = {"belt": belt(times_s[::4]), "fs": RATE_HZ / 4, "note": "seated"}
    savemat(path, {"run": {"radar": radar, "ref": reference}}, False, do_compression=True)


def write_labchart(path, times_s):
    path.write_text(labchart_block(times_s))


WRITERS = {
    "bdf": write_bdf,
    "biopac-acq": write_acq,
    "mdf": write_mdf,
    "rpc3": write_rpc3,
    "tdms": write_tdms,
    "uff": write_uff,
    "acconeer-a121": write_a121,
    "hdf5": write_hdf5,
    "matlab": write_struct,
    "labchart": write_labchart,
}
