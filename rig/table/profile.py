"""From a plan's `vibration` to the motion that it asks for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dsp.signals import FloatArray, Span, Waveform
from dsp.vibration import recorded, synthetic
from dsp.vibration.car import Car, drive_over
from dsp.vibration.motion import AXES, RATE_HZ, TAPER_S, Band, tapered
from dsp.vibration.road import Defect
from instruments.base.errors import InputError
from rig.plan.vibration import DefectKind, RecordedDrive, RoadDefect, Vibration

MIN_DURATION_S = 2 * TAPER_S
# Height and length in m. These are typical sizes, not those of any standard.
_DEFECT_SIZES_M: dict[DefectKind, tuple[float, float]] = {
    "crack": (-0.015, 0.15),
    "pothole": (-0.04, 0.8),
    "speed_bump": (0.06, 3.0),
}
_CITY_DEFECT_GAP_S = (12.0, 30.0)
_MAX_GAP_S = 0.05  # in a recording, before it is worth a warning


@dataclass(frozen=True)
class Profile:
    displacement: Waveform  # (samples, 3) in m at 200 Hz, from t = 0, at rest at both ends
    description: str
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Part:
    motion: FloatArray
    description: str
    warnings: tuple[str, ...] = ()


def build_profile(vibration: Vibration, duration_s: float, seed: int = 0) -> Profile:
    """Synthesise the displacement that a plan's `vibration` asks for.

    Args:
        vibration: The road, test signals and recorded drive to add up.
        duration_s: The profile's length.
        seed: Used only where the vibration has none of its own.

    Returns:
        The displacement, its description and any warnings.

    Raises:
        InputError: The duration, band, axes or recording do not fit the vibration.
    """
    if duration_s < MIN_DURATION_S:
        raise InputError(f"vibration needs a duration_s of {MIN_DURATION_S:g} or more, to fade in")
    samples = round(duration_s * RATE_HZ)
    rng = np.random.default_rng(seed if vibration.seed is None else vibration.seed)
    parts = [*_road(vibration, samples, rng), *_signals(vibration, samples, rng)]
    if vibration.recording is not None:
        parts.append(_recorded(vibration.recording, samples, vibration.band_hz))
    motion = vibration.scale * tapered(np.sum([part.motion for part in parts], axis=0), RATE_HZ)
    motion[:, [axis not in vibration.axes for axis in AXES]] = 0
    if not motion.any():
        raise InputError("vibration.axes leaves out all of the motion; add the axis that moves")
    description = " + ".join(part.description for part in parts)
    return Profile(
        Waveform(motion, RATE_HZ, unit="m"),
        description if vibration.scale == 1 else f"{description}, times {vibration.scale:g}",
        tuple(warning for part in parts for warning in part.warnings),
    )


def _road(vibration: Vibration, samples: int, rng: np.random.Generator) -> list[_Part]:
    road_class, speed_kmh = vibration.road
    if speed_kmh is None:
        return []
    duration_s = samples / RATE_HZ
    for defect in vibration.defects:
        if not TAPER_S <= defect.at_s <= duration_s - TAPER_S:
            raise InputError(
                f"the {defect.kind} at {defect.at_s:g} s is not played in full; set its at_s "
                f"between {TAPER_S:g} and {duration_s - TAPER_S:g}"
            )
    defects = [_sized(defect) for defect in vibration.defects]
    if vibration.preset == "city":
        defects += _city_defects(duration_s, rng)
    car = Car(**vibration.car.model_dump(exclude_none=True)) if vibration.car else Car()
    motion = drive_over(car, road_class, defects, speed_kmh / 3.6, samples, vibration.band_hz, rng)
    surface = f"class {road_class}" if road_class else "smooth"
    noun = "defects" if len(defects) > 1 else "defect"
    obstacles = f" with {len(defects)} {noun}" if defects else ""
    return [_Part(motion, f"{surface} road at {speed_kmh:g} km/h{obstacles}")]


def _sized(defect: RoadDefect) -> Defect:
    height_m, length_m = _DEFECT_SIZES_M[defect.kind]
    if defect.size_mm is not None:
        height_m = float(np.copysign(defect.size_mm / 1000, height_m))
    return Defect(defect.at_s, height_m, defect.length_m or length_m)


def _city_defects(duration_s: float, rng: np.random.Generator) -> list[Defect]:
    sizes_m = list(_DEFECT_SIZES_M.values())
    defects = []
    at_s = rng.uniform(*_CITY_DEFECT_GAP_S)
    while at_s < duration_s - TAPER_S:
        defects.append(Defect(at_s, *sizes_m[rng.integers(len(sizes_m))]))
        at_s += rng.uniform(*_CITY_DEFECT_GAP_S)
    return defects


def _signals(vibration: Vibration, samples: int, rng: np.random.Generator) -> list[_Part]:
    parts = []
    band_hz = vibration.band_hz

    def add(axis: str, motion: FloatArray, name: str, *ends_hz: float) -> None:
        description = f"{name} {' to '.join(f'{hz:.4g}' for hz in ends_hz)} Hz on {axis}"
        if min(ends_hz) < band_hz[0] or max(ends_hz) > band_hz[1]:
            raise InputError(
                f"{description} leaves the control band of {band_hz[0]:g} to {band_hz[1]:g} Hz; "
                "change the frequency, or vibration.band_hz"
            )
        parts.append(_Part(np.outer(motion, np.eye(3)[AXES.index(axis)]), description))

    if engine := vibration.engine:
        for order in engine.orders:
            hz = order * engine.speed_rpm / 60
            add("z", synthetic.sine(samples, hz, engine.amplitude_m_s2), "engine tone", hz)
    if sine := vibration.sine:
        motion = synthetic.sine(samples, sine.frequency_hz, sine.amplitude_m_s2)
        add(sine.axis, motion, "sine", sine.frequency_hz)
    if sweep := vibration.sweep:
        motion = synthetic.sweep(samples, sweep.from_hz, sweep.to_hz, sweep.amplitude_m_s2)
        add(sweep.axis, motion, "sweep", sweep.from_hz, sweep.to_hz)
    if noise := vibration.random:
        points = [(point.frequency_hz, point.density_m2_s3) for point in noise.psd]
        for axis in sorted(set(noise.axes)):
            motion = synthetic.random_from_psd(samples, points, rng)
            add(axis, motion, "random", points[0][0], points[-1][0])
    return parts


def read_drive(drive: RecordedDrive) -> tuple[Waveform, tuple[str, ...]]:
    """The acceleration in a recorded drive from its `start_s` on, and what is wrong with it."""
    from rig.capture.files import open_recording

    recording = open_recording(drive.file, drive.options())
    whole = recording.first("acceleration", Waveform)
    if whole is None or whole.values.shape[1:] != (3,):
        raise InputError(f"{drive.file}: holds no acceleration on three axes")
    acceleration = whole.crop(Span(whole.start_s + drive.start_s, whole.span.end_s))
    known = np.flatnonzero(np.isfinite(acceleration.values).all(axis=1))
    if len(known) < MIN_DURATION_S * whole.rate_hz:
        raise InputError(
            f"{drive.file}: has less than {MIN_DURATION_S:g} s of data after start_s "
            f"{drive.start_s:g}; it lasts {whole.span.duration_s:.1f} s"
        )
    warnings = list(recording.warnings)
    gap_s = (np.diff(known).max() - 1) / whole.rate_hz
    if gap_s > _MAX_GAP_S:
        warnings.append(f"gaps of up to {gap_s:.2f} s are bridged by straight lines")
    return acceleration, tuple(warnings)


def _recorded(drive: RecordedDrive, samples: int, band_hz: Band) -> _Part:
    acceleration, found = read_drive(drive)
    warnings = list(found)
    if acceleration.rate_hz < 2 * band_hz[1]:
        warnings.append(f"holds nothing above {acceleration.rate_hz / 2:.3g} Hz, half its rate")
    needed = Span(acceleration.start_s, acceleration.start_s + samples / RATE_HZ + 10)
    motion = recorded.to_displacement(acceleration.crop(needed), band_hz)
    if samples - len(motion) > TAPER_S * RATE_HZ:
        warnings.append(f"lasts only {len(motion) / RATE_HZ:.0f} s, so it is played in a loop")
    return _Part(
        recorded.repeated(motion, samples),
        f"recorded drive {drive.file.name}",
        tuple(f"{drive.file.name}: {warning}" for warning in warnings),
    )
