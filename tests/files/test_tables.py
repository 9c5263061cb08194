import datetime as dt

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsp.signals import Readings, Waveform
from instruments.base.errors import InputError
from instruments.base.reading import ReadOptions
from instruments.base.text import check_code_page, read_text
from rig.capture.files import open_recording

TIMES_S = np.arange(60) / 50
VALUES = np.round(1500 * np.sin(np.arange(60)), 2)


def table(header="time_s,ecg", row="{t:.2f},{v}", separator=",", decimal="."):
    rows = (row.format(t=t, v=v, ms=round(1000 * t)) for t, v in zip(TIMES_S, VALUES, strict=True))
    body = "\n".join(rows).replace(",", separator).replace(".", decimal)
    return f"{header.replace(',', separator)}\n{body}\n"


CLEAN = table()
WAYS_TO_SAVE = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "code page": table("time_s,ECG (µV)").encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": table(separator=";", decimal=","),
    "tabs": table(separator="\t"),
    "spaces": table(separator="   "),
    "spaces and decimal commas": table(separator=" ", decimal=","),
    "spaces, kept as one cell": "".join(f'"{s}"\n' for s in table(separator=" ").splitlines()),
    "quoted": table('"time_s","ecg"', '"{t:.2f}","{v}"'),
    "title": "Session 3, 12 March 2024\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n0.1", "\n\n,\n0.1") + "\n\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "capitals": table("TIME_S,ECG"),
    "milliseconds": table("Time [ms],ECG", "{ms},{v}"),
    "row of units": table("time,ecg\nms,mV", "{ms},{v}"),
    "row of dashes": table("time_s,ecg\n-,-"),
    "clock": table("Time,ECG", "14:03:{t:05.2f},{v}"),
    "iso": table("Timestamp,ECG", "2024-03-05T14:03:{t:05.2f},{v}"),
    "unix": table("timestamp,ecg", "170000000{t:.2f},{v}"),
    "comment as header": "# " + CLEAN,
    "index and notes": table(",time_s,ecg,note", "1,{t:.2f},{v},ok"),
    "zeros after a power cut": CLEAN + "\0" * 300,
}


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_each_way_of_saving_gives_the_clean_result(opened, way):
    ecg = opened(WAYS_TO_SAVE[way]).first("ecg", Waveform)
    assert (ecg.rate_hz, ecg.start_s) == (50, 0)
    np.testing.assert_array_equal(ecg.values, VALUES)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    values=st.lists(st.floats(-1e9, 1e9), min_size=3, max_size=30),
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " ."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_numbers_survive_any_style(tmp_path_factory, values, style, encoding):
    rows = "".join(f"{i / 8}{style[0]}{value!r}\n" for i, value in enumerate(values))
    path = tmp_path_factory.mktemp("style") / "any.csv"
    path.write_text(f"time_s{style[0]}respiration\n" + rows.replace(".", style[1]), encoding)
    assert open_recording(path).first("respiration", Waveform).values.tolist() == values


RR = "RR [ms]\n950\n{0}\n980\n{0}\n990\n"
QUESTIONS = {
    "rate": ("ecg\n1\n2\n3\n", "--rate HZ", {"rate_hz": 100}),
    "time unit": (table("time,ecg"), "time_unit", {"time_unit": "s"}),
    "acceleration unit": ("time_s,ax,ay,az\n0,.1,0,0\n1,0,.1,0\n", "unit=m/s2", {"unit": "g"}),
    "interval unit": ("RR\n3000\n2900\n", "unit=s", {"unit": "ms"}),
    "thousands or decimals, point": (RR.format("1.040"), "decimal=", {"decimal": "comma"}),
    "thousands or decimals, comma": (RR.format('"1,040"'), "decimal=", {"decimal": "point"}),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_what_a_file_leaves_open_is_asked_and_the_option_settles_it(opened, question):
    text, asked, answer = QUESTIONS[question]
    with pytest.raises(InputError, match=asked):
        opened(text)
    assert opened(text, **answer).streams[0].kind != "other"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("0.40,", "0.10,"), "line 22: time runs backwards"),
        (CLEAN.replace("0.40,", "0.40,x"), "line 22, column 'ecg'"),
        (table(decimal=","), "4 fields under 2 headers"),
        (CLEAN + "1e9,1\n", "time jumps"),
        ("time_s,ecg\n", "no rows"),
        ("beat_time_s\n800\n1600\n2400\n", "which no heart does"),
    ],
)
def test_damage_is_refused_with_its_place(opened, text, message):
    with pytest.raises(InputError, match=message):
        opened(text)


@pytest.mark.parametrize("cell", ["", "NaN", "inf", "n/a", "#DIV/0!"])
def test_a_missing_value_is_a_named_gap(opened, cell):
    recording = opened(CLEAN.replace("0.00,0.0", f"0.00,{cell}"))
    np.testing.assert_array_equal(recording.streams[0].data.values, [np.nan, *VALUES[1:]])
    assert "NaN" in recording.warnings[0]


def test_an_error_cell_below_a_lone_header_is_no_header(opened):
    belt = opened("Force (N)\n#DIV/0!\n2.5\n3.5\n", rate_hz=10).first("respiration", Waveform)
    np.testing.assert_array_equal(belt.values, [np.nan, 2.5, 3.5])


def test_a_unit_in_both_the_name_and_a_row_of_units(opened):
    assert opened("beat_time_s\ns\n1.1\n1.9\n").first("beats", Readings).times_s.tolist() == [
        1.1,
        1.9,
    ]


def test_missing_rows_stay_a_gap(opened):
    lines = CLEAN.splitlines()
    ecg = opened("\n".join(lines[:21] + lines[31:])).first("ecg", Waveform)
    assert np.flatnonzero(np.isnan(ecg.values)).tolist() == list(range(20, 30))
    np.testing.assert_array_equal(ecg.values[30:], VALUES[30:])


def test_a_cut_off_last_row_and_a_zero_filled_stretch_are_named(opened):
    rows = "".join(f"{i / 10},{0 if 20 <= i < 60 else 1 + i % 3}\n" for i in range(80))
    warnings = " ".join(opened(f"time_s,respiration\n{rows}8.0").warnings)
    assert "line 82 is cut off" in warnings
    assert "zero-filled for 4.0 s from 2.00 s" in warnings


def test_uneven_times_are_resampled(opened):
    times_s = np.cumsum(np.r_[np.full(200, 0.01), np.full(200, 0.014)])
    rows = "".join(f"{t:.4f},{np.sin(5 * t):.6f}\n" for t in times_s)
    belt = opened("time_s,respiration\n" + rows).first("respiration", Waveform)
    np.testing.assert_allclose(belt.values, np.sin(5 * belt.times_s), atol=5e-3)


def test_a_clock_runs_on_past_midnight(opened):
    text = "Time,HR\n23:59:58,70\n23:59:59,71\n00:00:00,72\n00:00:01,73\n"
    assert opened(text).first("heart_rate", Readings).times_s.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("header", "scale"),
    [("ax_m_s2,ay_m_s2,az_m_s2", 1), ("X (g),Y (g),Z (g)", 9.80665), ("x,y,z", 9.80665)],
)
def test_acceleration_comes_in_m_s2_on_the_cabins_axes(opened, header, scale):
    imu = opened(f"{header}\n" + "0.1,0.2,-1\n" * 5, rate_hz=100, axes="x,-y,-z").streams[0].data
    np.testing.assert_allclose(imu.values[0], np.array([0.1, -0.2, 1]) * scale)


def test_columns_are_chosen_by_name_or_number(opened):
    recording = opened("a,b,c\n1,2,3\n4,5,6\n", rate_hz=1, columns={"ecg": "B", "respiration": "3"})
    assert [stream.kind for stream in recording.streams] == ["other", "ecg", "respiration"]


def test_a_workbook_reads_like_its_csv(tmp_path):
    book, start = openpyxl.Workbook(), dt.datetime(2024, 3, 5, 14, 3, 20)
    book.active.append(["Notes on the session"])
    sheet = book.create_sheet("Data")
    sheet.append(["Time", "ECG"])
    for time_s, value in zip(TIMES_S, VALUES, strict=True):
        sheet.append([start + dt.timedelta(seconds=time_s), value])
    book.save(path := tmp_path / "book.xlsx")
    recording = open_recording(path)
    assert (recording.format, recording.started_at) == ("xlsx", start)
    assert recording.streams[0].data.rate_hz == 50
    np.testing.assert_array_equal(recording.streams[0].data.values, VALUES)

    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="sheet=NAME"):
        open_recording(path)
    assert len(open_recording(path, ReadOptions(sheet="data copy")).streams[0].data) == 60


@pytest.mark.parametrize(("name", "encoding"), [("Лаборатория", "cp1251"), ("实验室", "gbk")])
def test_words_in_an_unknown_code_page_are_refused_but_comments_are_not(tmp_path, name, encoding):
    path = tmp_path / "lab.yaml"
    path.write_bytes(f"# {name}\n".encode(encoding) + "name: Größe\n".encode("cp1252"))
    check_code_page(path)
    assert read_text(path).endswith("Größe\n")
    path.write_text(f"a: 1\nname: {name}\n", encoding)
    with pytest.raises(InputError, match=r":2: .* save it as UTF-8"):
        check_code_page(path)
