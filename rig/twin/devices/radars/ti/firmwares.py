"""Which commands each firmware knows, and which it insists on."""

from __future__ import annotations

from dataclasses import dataclass

_Arguments = dict[str, int | None]  # how many a command takes; None where that is not checked

_FRONT_END: _Arguments = {
    "dfeDataOutputMode": 1,
    "channelCfg": 3,
    "adcCfg": 2,
    "adcbufCfg": 5,
    "lowPower": 2,
    "profileCfg": 14,
    "chirpCfg": 8,
    "frameCfg": 7,
}
_DEMO_REQUIRED: _Arguments = {
    "guiMonitor": 7,
    "cfarCfg": 9,
    "cfarFovCfg": 4,
    "aoaFovCfg": 5,
    "multiObjBeamForming": 3,
    "clutterRemoval": 2,
    "calibDcRangeSig": 5,
    "extendedMaxVelocity": 2,
    "compRangeBiasAndRxChanPhase": None,
    "measureRangeBiasAndRxChanPhase": 3,
    "analogMonitor": 2,
    "lvdsStreamCfg": 4,
}
_DEMO_OPTIONAL: _Arguments = {"CQRxSatMonitor": 5, "CQSigImgMonitor": 3, "bpmCfg": 4}
_LAB: _Arguments = {"guiMonitor": 5, "calibDcRangeSig": 5, "vitalSignsCfg": 9, "motionDetection": 4}


@dataclass(frozen=True)
class Firmware:
    version: str
    arguments: _Arguments
    required: frozenset[str]
    takes_any_word: bool = False  # for firmwares whose commands we have no full list of

    def knows(self, name: str) -> bool:
        return name in self.arguments or (self.takes_any_word and name.isalnum())


def firmware(driver: str, output: str, version: str) -> Firmware:
    if output == "vital_signs_lab":
        return Firmware(version, _FRONT_END | _LAB, frozenset({"frameCfg", "vitalSignsCfg"}))
    if output not in ("adc", "demo"):
        return Firmware(version, _FRONT_END, frozenset({"frameCfg"}), takes_any_word=True)
    arguments = _FRONT_END | _DEMO_REQUIRED | _DEMO_OPTIONAL
    required = {*_DEMO_REQUIRED, "adcbufCfg"}
    if version >= "03.05":
        arguments["calibData"] = 3
        required |= {"calibData"} if driver == "awr1642" else set()
    if driver == "awr6843aop":
        del arguments["bpmCfg"]
    return Firmware(version, arguments, frozenset(required))
