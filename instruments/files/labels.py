"""What the name of a column or channel says: its role and its unit."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

STANDARD_GRAVITY_M_S2 = 9.80665
SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
M_S2_PER = {"m/s²": 1.0, "g": STANDARD_GRAVITY_M_S2, "mg": STANDARD_GRAVITY_M_S2 / 1000}
AXES = ("x", "y", "z")

# Each unit's spellings, as `words` gives them.
_SPELLINGS = {
    "m/s²": "m s2|m s 2|ms2|ms 2|mps2|m s s|mss|m sec2|m sec 2",
    "rad/s": "rad s",
    "deg/s": "deg s|dps",
    "m/s": "m s",
    "bpm": "bpm|1 min|per min|per minute|rpm|brpm|beats min|breaths min",
    "s": "s|sec|secs|second|seconds",
    "ms": "ms|msec|millis|millisecond|milliseconds",
    "us": "us|usec|micros|microseconds",
    "ns": "ns|nanos|nanoseconds",
    "min": "min|minutes",
    "g": "g",
    "mg": "mg",
    "mV": "mv|m v",
    "µV": "uv|u v",
    "V": "v|volt|volts",
    "N": "n",
    "Hz": "hz",
    "mm": "mm",
    "m": "m",
}
_UNITS = {spelling: unit for unit, text in _SPELLINGS.items() for spelling in text.split("|")}

# The first pattern that matches the words before the unit gives the role.
_ROLE_PATTERNS = {
    "other": r"\b(quality|confidence|status|error|std|hrv|variability|amplitude|phase|absolute)\b",
    "beats": r"^(heart ?)?beats?( times?)?$|^r ?(peaks?|waves?)( times?)?$",
    "rr": r"\b(rr|r r|nn|beat) ?intervals?\b|^(rri|ibi)$",
    "heart_rate": r"\b(hr|heart ?rate|pulse ?rate|ecg rate|herzfrequenz)\b",
    "breathing_rate": r"\b(br|(breath|breathing|resp|rsp|respiration|respiratory) ?rate)\b",
    "time": r"\b(time|times|timestamps?|datetime|zeit|elapsed|uhrzeit|tijd|temps)\b|^(t|ts|date)$",
    "marker": r"^(marker|sync|trigger)( level)?$",
    "ecg": r"\b(ecg|ekg)|^(ml ?i{1,3}|lead (i{1,3}|[123])|i{2,3}|a ?v[rlf]|mcl ?\d)$",
    "respiration": r"\b(resp(?!on)|rsp|breath|belt|pzt|rip\b|thor|abd|airflow|atmung)|^chest$",
}
_ROLES = {role: re.compile(pattern) for role, pattern in _ROLE_PATTERNS.items()}
_RATE_OF = {"ecg": "heart_rate", "respiration": "breathing_rate"}
_LEAD = re.compile(r"i|(mod |m)?v ?[1-9xyz]|(cm|cc|cs|d) ?\d\d?")
_ACCELERATION = re.compile(r"\b(a|acc\w*|g ?force|g f|beschleunigung)\b")
_AXIS = re.compile(r"\b(a|acc|accel)?([xyz])\b")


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


def read_label(name: str) -> Label:
    text, unit = _split_unit(name)
    for role, pattern in _ROLES.items():
        if pattern.search(text):
            return Label(_RATE_OF.get(role, role) if unit == "bpm" else role, unit)
    if text == "rr":  # an interval in ms to a cardiologist, a rate to a pulmonologist
        return Label("breathing_rate" if unit == "bpm" else "rr", unit)
    if not text and unit in SECONDS_PER:
        return Label("time", unit)
    if text == "force" and unit == "N":  # Vernier's belt
        return Label("respiration", unit)
    axis = _AXIS.search(text)
    if axis and (unit in M_S2_PER or not unit):
        alone = text in (axis[0], f"{axis[0]} axis")
        if alone or _ACCELERATION.search(text) or (unit and "gravity" not in text):
            return Label(axis[2], unit)
    return Label(None, unit)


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
