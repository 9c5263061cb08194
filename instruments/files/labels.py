"""What the name of a column or channel says: its role and its unit."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

STANDARD_GRAVITY_M_S2 = 9.80665
SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
M_S2_PER = {"m/s²": 1.0, "g": STANDARD_GRAVITY_M_S2, "mg": STANDARD_GRAVITY_M_S2 / 1000}
METRES_PER = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6}
AXES = ("x", "y", "z")
RADAR_ROLES = ("i", "q", "iq", "magnitude", "phase", "displacement")

# Each unit's spellings, as `words` gives them.
_SPELLINGS = {
    "m/s²": "m s2|m s 2|ms2|ms 2|mps2|m s s|mss|m sec2|m sec 2",
    "rad/s": "rad s",
    "deg/s": "deg s|dps",
    "m/s": "m s",
    "bpm": "bpm|1 min|per min|per minute|rpm|brpm|beats min|breaths min",
    "s": "s|sec|secs|second|seconds",
    "ms": "ms|msec|millis|millisecond|milliseconds|m secs|milli sec",
    "us": "us|usec|micros|microseconds",
    "ns": "ns|nanos|nanoseconds",
    "min": "min|minutes",
    "g": "g|gn",
    "mg": "mg",
    "mV": "mv|m v|m volts",
    "µV": "uv|u v",
    "V": "v|volt|volts",
    "N": "n",
    "Hz": "hz",
    "mm": "mm",
    "cm": "cm",
    "µm": "um",
    "m": "m",
    "rad": "rad|radians",
    "deg": "deg|degrees",
}
_UNITS = {spelling: unit for unit, text in _SPELLINGS.items() for spelling in text.split("|")}

# The first pattern that matches the words before the unit gives the role.
_ROLE_PATTERNS = {
    "beats": r"^(heart ?)?beats?( (times?|samples?))?$"
    r"|^(r ?(peaks?|waves?)|qrs)( (times?|samples?|index|indices|locs?))?$",
    "other": r"\b(quality|confidence|status\d*|error|std|hrv|variability|amplitude|phase|absolute"
    r"|reported|peaks|onsets|offsets|gyro?|gyroscope|mag|magnetometer|battery)\b",
    "rr": r"\b(rr|r r|nn|pp|beat) ?intervals?\b|\b(rri|ibi)\b|\becg (r r|rr)\b"
    r"|^(ppi|rrs|rr (values?|list|data))$",
    "heart_rate": r"\b(hr|heart ?rate|pulse ?rate|ecg rate|herzfrequenz)\b",
    "breathing_rate": r"\b(br|(breath|breathing|resp|rsp|respiration|respiratory) ?rate)\b",
    "time": r"\b(time|times|timestamps?|datetime|zeit|elapsed|uhrzeit|tijd|temps)\b|^(t|ts|date)$",
    "marker": r"^(marker|sync|trigger)( level)?$",
    "ecg": r"\b(ecg|ekg)(?! (derived )?resp)"
    r"|^(ml ?i{1,3}|lead (i{1,3}|[123])|i{2,3}|a ?v[rlf]|mcl ?\d)$",
    "respiration": r"\b(resp(?!on)|rsp|breath|belt|pzt|rip\b|thor|abd|airflow|atmung)|^chest$",
}
_ROLES = {role: re.compile(pattern) for role, pattern in _ROLE_PATTERNS.items()}
_RATE_OF = {"ecg": "heart_rate", "respiration": "breathing_rate"}
_LEAD = re.compile(r"i|(mod |m)?v ?[1-9xyz]|(cm|cc|cs|d) ?\d\d?")
_ACCELERATION = re.compile(r"\b(a|acc\w*|g ?force|g f|beschleunigung)\b")
_AXIS = re.compile(r"\b(a|acc|accel)?([xyz])\b")
_DIRECTIONS = {"x": r"longitudinal|long|fore aft", "y": r"lateral|lat", "z": r"vertical|vert"}
_G_FORCE = re.compile(r"g ?f ?([xyz])")
# Words that may stand around the name of a radar's part, as in "radar_I" or "bin3_imag".
_RADAR_FILLER = re.compile(
    r"\b(radar|raw|adc|data|signal|sig|channel|chan|ch|rx|range|bins?|value|part|chest|peak|iq"
    r"|unwrap|unwrapped|wrapped|doppler|baseband|if)\b"
)
_RADAR_PARTS = {
    "i": "i|re|real|in phase|inphase|ifi",
    "q": "q|im|imag|imaginary|quadrature|ifq",
    "magnitude": "mag|magnitude|amp|amplitude|abs",
    "phase": "phase|phases",
    "displacement": "displacement|disp",
}


@dataclass(frozen=True)
class Label:
    role: str | None  # None where the name says nothing
    unit: str


def words(name: str) -> str:
    """A name in lower-case words, whatever its separators and letter case."""
    text = unicodedata.normalize("NFKC", name).replace("μ", "u")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


def unit_named(text: str) -> str | None:
    """The usual spelling of a unit, if it is one that we know."""
    return _UNITS.get(words(text))


def read_label(name: str, stated_unit: str = "") -> Label:
    """Read the role and unit from a channel's name.

    Args:
        name: The name. A prefix up to a colon, as in "Data Set 1:Force(N)", is tried without.
        stated_unit: The unit, where the file gives it apart from the name.
    """
    text, unit = _split_unit(name)
    unit = unit_named(stated_unit) or stated_unit or unit
    role = _role(text, unit)
    if role is None and ":" in name:
        role = _role(_split_unit(name.rpartition(":")[2])[0], unit)
    return Label(role, "g" if _G_FORCE.fullmatch(text) else unit)


def radar_part(name: str) -> tuple[str | None, tuple[int, ...]]:
    """Which part of a radar's samples a name stands for, and the numbers in it, such as a bin's."""
    text = _split_unit(re.split(r"[.:/](?=[^\W\d])(?![^(\[]*[)\]])", name)[-1])[0]
    numbers = tuple(int(digits[:9]) for digits in re.findall(r"[0-9]+", text))
    text = " ".join(_RADAR_FILLER.sub(" ", re.sub(r"\d+", " ", text)).split())
    return next((part for part, p in _RADAR_PARTS.items() if re.fullmatch(p, text)), None), numbers


def named_axis(name: str) -> str | None:
    """The axis that a name mentions, by its letter or its direction."""
    text = _split_unit(name)[0]
    if letter := _AXIS.search(text):
        return letter[2]
    return next((a for a, p in _DIRECTIONS.items() if re.search(rf"\b({p})\b", text)), None)


def _role(text: str, unit: str) -> str | None:
    if g_force := _G_FORCE.fullmatch(text):
        return g_force[1]
    role = next((role for role, pattern in _ROLES.items() if pattern.search(text)), None)
    # A device that is named "ECG" or "belt" may put that word before its accelerometer's axes.
    if role in (None, *_RATE_OF) and (unit in M_S2_PER or not unit) and (axis := named_axis(text)):
        alone = re.fullmatch(rf"(a|acc|accel)?{axis}( axis)?", text)
        if alone or _ACCELERATION.search(text) or (unit and "gravity" not in text):
            return axis
    if role:
        return _RATE_OF.get(role, role) if unit == "bpm" else role
    if text == "rr":  # an interval in ms to a cardiologist, a rate to a pulmonologist
        return "breathing_rate" if unit == "bpm" else "rr"
    if not text and unit in SECONDS_PER:
        return "time"
    if text == "force" and unit in ("N", ""):  # Vernier's belt
        return "respiration"
    return None


def read_lead(name: str) -> str | None:
    """The role of a channel in a medical format, where V1 can only be an ECG lead."""
    return "ecg" if _LEAD.fullmatch(words(name)) else read_label(name).role


def _split_unit(name: str) -> tuple[str, str]:
    name = name[:200]
    bracket = re.search(r"[(\[]([^()\[\]]*)[)\]]\W*$", name)
    if bracket:
        inside = bracket[1].strip()
        rest = words(name[: bracket.start()])
        if unit := unit_named(inside):
            return _split_unit(rest)[0] if _split_unit(rest)[1] == unit else rest, unit
        if inside.lower() not in AXES and not _ROLES["ecg"].search(words(inside)):
            return rest, inside
    parts = words(name).split()
    for count in (3, 2, 1):
        tail = " ".join(parts[-count:])
        if len(parts) >= count and tail in _UNITS:
            return " ".join(parts[:-count]).removesuffix(" in"), _UNITS[tail]
    return " ".join(parts), ""
