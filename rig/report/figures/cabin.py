"""The whole cabin: where the echoes are, each seat's rates, and who sits where."""

from collections.abc import Iterator

import numpy as np

from dsp.cabin.interference import DISTURBED_DB
from rig.plan.layout import SEATS_M
from rig.report.figure import (
    Colour,
    Figure,
    Heatmap,
    Level,
    Line,
    Points,
    Section,
    Series,
    Spans,
)
from rig.results.record import ScenarioRecord
from rig.results.series import RATE_TITLES, rate_pairs, waveform

_MAP_DEPTH_DB = 45.0
_FORWARD_M, _LEFT_M = (-1.6, 0.8), (-1.0, 1.0)
_SEAT_COLOURS: tuple[Colour, ...] = ("radar", "reference", "good", "extra", "warning")
_INDICATORS = (("Points", "Count"), ("Mean SNR", "dB"), ("Variance of position", "m²"))
_LABEL_COLOURS: dict[str, Colour] = {
    "adult": "radar",
    "child": "reference",
    "baby": "extra",
    "occupied": "good",
    "empty": "muted",
}


def draw(scenario: ScenarioRecord, series: Series) -> Iterator[Figure]:
    if "seats.map_db" in series:
        yield _angle_map(series)
        yield from _seat_rates(series)
    if "occupancy.found" in series:
        yield _occupancy(series)
    if "occupancy.points_m" in series:
        yield _floor_plan(series)
        yield from _indicators(series)
    if (rise := waveform(series, "noise_rise")) is not None:
        layers = (Line(rise.times_s, rise.values), Level(DISTURBED_DB, "Disturbed"))
        yield Figure("Interference", "Time (s)", "Rise in noise (dB)", layers)


def _name(seat: str) -> str:
    return seat.replace("_", " ").capitalize()


def _angle_map(series: Series) -> Figure:
    places = np.array([series[key] for seat in SEATS_M if (key := f"{seat}.place") in series])
    azimuths_deg, ranges_m = places.reshape(-1, 2).T
    return Figure(
        "Moving echoes",
        "Azimuth (°)",
        "Range (m)",
        [
            Heatmap(
                np.maximum(series["seats.map_db"], -_MAP_DEPTH_DB), series["seats.extent"].tolist()
            ),
            Points(azimuths_deg, ranges_m, label="Beam of a seat", colour="limit"),
        ],
        caption="Positive angles are to the radar's right. Echoes beyond the seats are ghosts.",
    )


def _seat_rates(series: Series) -> Iterator[Figure]:
    for rate_name, title in RATE_TITLES.items():
        layers: list[Line | Points] = []
        for seat, colour in zip(SEATS_M, _SEAT_COLOURS, strict=True):
            if pairs := rate_pairs(series, f"{seat}.{rate_name}"):
                middle_s = (pairs.start_s + pairs.end_s) / 2
                layers.append(Line(middle_s, pairs.reference, _name(seat), colour))
                layers.append(Points(middle_s, pairs.estimate, "", colour))
        if layers:
            caption = "Lines are each seat's own reference, and points the radar."
            yield Figure(f"{title} by seat", "Time (s)", "Rate (bpm)", layers, caption)


def _floor_plan(series: Series) -> Figure:
    points_m = series["occupancy.points_m"][:, :2]
    low_m, high_m = np.transpose([_FORWARD_M, _LEFT_M])
    forward_m, left_m = points_m[((points_m > low_m) & (points_m < high_m)).all(axis=1)].T
    seats_m = np.array(list(SEATS_M.values()))
    return Figure(
        "Point cloud from above",
        "Forward (m)",
        "Left (m)",
        [
            Points(forward_m, left_m, "Points"),
            Points(seats_m[:, 0], seats_m[:, 1], label="Seats", colour="limit"),
        ],
        x_range=_FORWARD_M,
        y_range=_LEFT_M,
    )


def _occupancy(series: Series) -> Figure:
    found, right, windows_s = (
        series[f"occupancy.{key}"] for key in ("found", "right", "windows_s")
    )
    layers = []
    for row in range(found.shape[1]):
        for label, colour in _LABEL_COLOURS.items():
            chosen = (found[:, row] == label) & right[:, row]
            layers.append(Spans(windows_s[chosen], label.capitalize(), colour, row))
        layers.append(Spans(windows_s[~right[:, row]], "Wrong", "limit", row))
    planned = zip(series["occupancy.seats"], series["occupancy.planned"], strict=True)
    wrong = sorted(
        {
            f"{_name(series['occupancy.seats'][s])} read as {found[w, s]}."
            for w, s in np.argwhere(~right)
        }
    )
    return Figure(
        "Occupancy",
        "Time (s)",
        "",
        [layer for layer in layers if np.size(layer.spans)],
        caption=" ".join(["Each row names what the plan put in the seat.", *wrong]),
        rows=[f"{_name(seat)}: {label}" for seat, label in planned],
    )


def _indicators(series: Series) -> Iterator[Figure]:
    seats = list(zip(SEATS_M, series["occupancy.indicators"], _SEAT_COLOURS, strict=True))
    for index, (title, unit) in enumerate(_INDICATORS):
        lines = [
            Line(series["occupancy.times_s"], values[index], _name(seat), colour)
            for seat, values, colour in seats
        ]
        yield Figure(f"{title} by zone", "Time (s)", unit, lines, width="third")


SECTION = Section("Cabin", 30, draw)
