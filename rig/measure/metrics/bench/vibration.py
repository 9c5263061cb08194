"""What the table did, against what it was asked to do, and the dose that it gave."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from rig.measure.metric import Metric, MetricGroup, MetricResults, Value

if TYPE_CHECKING:
    from dsp.signals import Span, StreamKind
    from dsp.vibration.fidelity import Paired
    from rig.measure.evidence import Evidence

_NEEDS: tuple[StreamKind, ...] = ("acceleration",)
_METRICS = (
    Metric("vibration.error_pct", "%", "Rms error of the table's acceleration", _NEEDS),
    Metric("vibration.psd_error_db", "dB", "Largest deviation from the target's spectrum", _NEEDS),
    Metric("vibration.lag_ms", "ms", "How far the table runs behind its target", _NEEDS),
    Metric("vibration.weighted_rms_m_s2", "m/s²", "Weighted rms, worst axis", _NEEDS),
    Metric("vibration.vdv_m_s1_75", "m/s^1.75", "Vibration dose value, worst axis", _NEEDS),
)
_MIN_MEASURED_SHARE = 0.8  # of the motion, for the table to count as checked
_MIN_DURATION_S = 2.0
_MIN_SAMPLES = 100  # for a spectrum
_TRACE_S = 4.0
_AT_REST_M_S2 = 0.05  # well above an IMU's noise, and a third of a smooth motorway


def _pair(evidence: Evidence) -> Paired | None:
    from dsp.signals import Waveform
    from dsp.vibration.fidelity import pair
    from dsp.vibration.motion import derivative

    target, imu = evidence.recording.first("displacement", Waveform), evidence.imu
    vibration = evidence.scenario.vibration
    if vibration is None or target is None or imu is None or imu.span.duration_s < _MIN_DURATION_S:
        return None
    return pair(derivative(target, 2), imu, vibration.band_hz)


def _dose(evidence: Evidence, span: Span) -> dict[str, Value]:
    from dsp.vibration.dose import HEALTH_FACTORS, measure_dose

    if evidence.imu is None or evidence.imu.values.shape[1:] != (3,):
        return {}
    dose = measure_dose(evidence.imu.crop(span))
    if dose.duration_s < _MIN_DURATION_S:
        return {}
    worst_m_s2 = float((HEALTH_FACTORS * dose.weighted_rms_m_s2).max())
    return {
        "vibration.weighted_rms_m_s2": Value(worst_m_s2),
        "vibration.vdv_m_s1_75": Value(dose.worst_vdv_m_s1_75),
    }


def _unplanned_motion(values: dict[str, Value]) -> tuple[str, ...]:
    """Warn of motion that was not planned. A bench with no table may be riding in a real car."""
    measured_m_s2 = values.get("vibration.weighted_rms_m_s2", Value(None)).value or 0.0
    if measured_m_s2 <= _AT_REST_M_S2:
        return ()
    return (f"no vibration was planned, but the IMU felt {measured_m_s2:.2g} m/s² weighted rms",)


def _trace(paired: Paired) -> dict[str, Any]:
    """The few seconds around the largest error, on the axis that has it."""
    import numpy as np

    error = np.abs(paired.measured - paired.target)
    worst, axis = np.unravel_index(error.argmax(), error.shape)
    first = max(0, int(worst) - round(_TRACE_S * paired.rate_hz / 2))
    shown = np.arange(first, min(len(error), first + round(_TRACE_S * paired.rate_hz)))
    return {
        "vibration.trace_axis": np.array([axis]),
        "vibration.trace_time_s": shown / paired.rate_hz,
        "vibration.trace_target": paired.target[shown, axis],
        "vibration.trace_measured": paired.measured[shown, axis],
    }


def _measure(evidence: Evidence, span: Span) -> MetricResults:
    import numpy as np

    from dsp.vibration.fidelity import spectra
    from dsp.vibration.motion import AXES

    values = _dose(evidence, span)
    vibration = evidence.scenario.vibration
    if evidence.replayed:
        return MetricResults(values)
    if vibration is None:
        return MetricResults(values, warnings=_unplanned_motion(values))
    whole = evidence.cached(_pair)
    paired = whole and whole.between(span.start_s, span.end_s)
    if (
        paired is None
        or len(paired.known) < _MIN_SAMPLES
        or paired.known.mean() < _MIN_MEASURED_SHARE
    ):
        reason = "the IMU recorded too little to show that the table followed its target"
        unknown = {metric.name: Value(None, reason, invalid=True) for metric in _METRICS}
        return MetricResults(unknown | values, invalid=(reason,))

    spectrum, tolerance = spectra(paired), vibration.tolerance
    values["vibration.error_pct"] = Value(paired.error_pct)
    values["vibration.psd_error_db"] = Value(spectrum.worst_db)
    values["vibration.lag_ms"] = Value(1000 * paired.lag_s)
    invalid = []
    if not paired.error_pct <= tolerance.error_pct:
        invalid.append(
            f"the table missed its target by {paired.error_pct:.1f} % rms "
            f"(tolerance {tolerance.error_pct:g} %); check it, and run `rig tune`"
        )
    if not spectrum.worst_db <= tolerance.psd_db:
        deviation_db = spectrum.deviation_db
        band, axis = np.unravel_index(np.abs(deviation_db).argmax(), deviation_db.shape)
        invalid.append(
            f"the table's spectrum is off by {deviation_db[band, axis]:+.1f} dB at "
            f"{spectrum.frequency_hz[band]:.3g} Hz on {AXES[axis]} "
            f"(tolerance ±{tolerance.psd_db:g} dB)"
        )
    warnings = []
    if paired.band_hz[1] < vibration.band_hz[1]:
        warnings.append(f"the IMU's rate shows the table only up to {paired.band_hz[1]:.3g} Hz")
    width = 10 ** (tolerance.psd_db / 10)
    lowest = spectrum.target / width
    series = {
        "vibration.frequency_hz": spectrum.frequency_hz,
        "vibration.target_psd": spectrum.target,
        "vibration.measured_psd": spectrum.measured,
        "vibration.lowest_psd": np.where(lowest > spectrum.quiet, lowest, 0.0),
        "vibration.highest_psd": np.maximum(spectrum.target, spectrum.quiet) * width,
        "vibration.axis_error_pct": paired.axis_error_pct,
        **_trace(paired),
    }
    return MetricResults(values, series, tuple(invalid), tuple(warnings))


METRIC_GROUP = MetricGroup(_METRICS, _measure)
