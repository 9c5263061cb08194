"""What a pet or a person is doing, in each window of a micro-Doppler spectrogram."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, get_args

from dsp.activity import classifiers, networks
from dsp.activity.doppler import MicroDoppler, check_suitable, micro_doppler
from dsp.activity.features import WINDOW_S, features
from dsp.signals import AdcFrames, FloatArray, RadarSignal, Span
from rig.measure.cabin import UnsuitableRadar, mount_under_test
from rig.measure.classifiers.task import Predictor, Task
from rig.plan.cabin import Activity, Cabin

if TYPE_CHECKING:
    from rig.measure.evidence import Evidence

IDLE = "idle"  # at rest, or nobody there; without it, a radar that saw nothing would read `eat`
CLASSES: tuple[str, ...] = (*get_args(Activity), IDLE)


def planned_label(cabin: Cabin) -> str | None:
    """None where several things go on at once."""
    doing = {who.activity for who in cabin.everyone if who.activity}
    gestures = ("move", "steer", "shoulder_check", "drink")
    if len(doing) > 1 or any(event.action in gestures for event in cabin.events):
        return None
    return next(iter(doing), IDLE)


def _raw_radar(evidence: Evidence) -> AdcFrames | RadarSignal | None:
    """Return the radar under test with its separate chirps, which `evidence.radar` has summed."""
    radars = evidence.recording.of_kind("radar")
    data = next((s.data for s in radars if s.name == evidence.radar_name), None)
    return data if isinstance(data, AdcFrames | RadarSignal) and len(data) else None


def windows(evidence: Evidence) -> Iterator[tuple[Span, MicroDoppler | None]]:
    """Each whole window with its spectrogram; None where frames are missing."""
    radar = _raw_radar(evidence)
    try:
        if radar is not None:
            check_suitable(radar)
    except ValueError as error:
        advice = "use chirps such as `awr1642-activity`"
        raise UnsuitableRadar(f"this radar cannot show activities: {error}; {advice}") from None
    for index in range(int(evidence.span.duration_s / WINDOW_S + 0.01)):
        span = Span(index * WINDOW_S, (index + 1) * WINDOW_S)
        part = None if radar is None else radar.crop(span)
        whole = part is not None and part.span.duration_s > 0.9 * WINDOW_S
        yield span, micro_doppler(part) if part is not None and whole else None


def model_input(method: str, spectrogram: MicroDoppler) -> FloatArray:
    """Return the row that a model of this method takes for one window."""
    if _PREDICTORS[method].takes_raw:
        return networks.network_input(spectrogram)
    return features(spectrogram)


def _setup(evidence: Evidence) -> str:
    radar = _raw_radar(evidence)
    carrier = f"{radar.carrier_hz / 1e9:.0f} GHz" if radar and radar.carrier_hz else "no carrier"
    chirps = radar.read_chirps(0, 0).shape[1] if isinstance(radar, AdcFrames) else "summed"
    return f"{mount_under_test(evidence).position}, {carrier}, {chirps} chirps"


_PREDICTORS = {
    "svm": Predictor(classifiers.predict_svm),
    "mlp": Predictor(classifiers.predict_mlp),
    "cnn_lstm": Predictor(networks.predict_cnn_lstm, takes_raw=True),
    "bi_lstm": Predictor(networks.predict_bi_lstm, takes_raw=True),
}
TASK = Task("activity", CLASSES, _PREDICTORS, _setup)
