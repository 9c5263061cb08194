"""The firmwares of mmWave SDK 3: which commands each knows, and which it insists on."""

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
    "adcbufCfg": 5,
    "guiMonitor": 7,
    "cfarCfg": 9,
    "cfarFovCfg": 4,
    "aoaFovCfg": 5,
    "multiObjBeamForming": 3,
    "clutterRemoval": 2,
    "calibDcRangeSig": 5,
    "extendedMaxVelocity": 2,
    "measureRangeBiasAndRxChanPhase": 3,
    "analogMonitor": 2,
    "lvdsStreamCfg": 4,
}
_DEMO_OPTIONAL: _Arguments = {
    "CQRxSatMonitor": 5,
    "CQSigImgMonitor": 3,
    "configDataPort": 2,
    "queryDemoStatus": None,
}
_LAB: _Arguments = {"guiMonitor": 5, "calibDcRangeSig": 5, "vitalSignsCfg": 9, "motionDetection": 4}
_OVERHEAD: _Arguments = {  # vod3D_cli.c
    "dynamicRACfarCfg": None,
    "staticRACfarCfg": None,
    "dynamicRangeAngleCfg": None,
    "dynamic2DAngleCfg": None,
    "dopplerCfarCfg": None,
    "staticRangeAngleCfg": None,
    "fovCfg": 3,
    "antGeometry0": 12,
    "antGeometry1": 12,
    "antPhaseRot": 12,
    "compRangeBiasAndRxChanPhase": 25,
    "sensorPosition": 2,
    "numZones": 1,
    "cuboidDef": 8,
    "occStateMach": 9,
}
BY_DIRECTION = ("cfarCfg", "cfarFovCfg")  # needed once for range and once for Doppler


@dataclass(frozen=True)
class Processing:
    """Where a build of the demo runs each stage: on the DSP, or on the hardware accelerator."""

    range_on_dsp: bool
    doppler_on_dsp: bool  # and CFAR and angles with it
    elevation_mask: int  # of the transmitter that is not in the azimuth row


@dataclass(frozen=True)
class Build:
    arguments: _Arguments
    required: frozenset[str]
    prompt: str = "mmwDemo:/>"
    processing: Processing | None = None  # only the demo's start-up checks are emulated
    takes_any_word: bool = False  # for firmwares whose commands we have no full list of
    configures_once: bool = False  # each configuration takes memory that only a boot frees

    def knows(self, name: str) -> bool:
        return name in self.arguments or (self.takes_any_word and name.isalnum())


_DEMO_PROCESSING = {
    "awr1642": Processing(range_on_dsp=True, doppler_on_dsp=True, elevation_mask=0),
    "iwr6843isk": Processing(range_on_dsp=False, doppler_on_dsp=True, elevation_mask=2),
    "awr6843aop": Processing(range_on_dsp=False, doppler_on_dsp=False, elevation_mask=2),
}


def build_for(driver: str, output: str, version: str) -> Build:
    """The firmware that gives a bench entry's `output` on its board."""
    if output in ("adc", "demo"):
        return _demo(driver, version)
    if output == "vital_signs_lab":
        return Build(_FRONT_END | _LAB, frozenset({"frameCfg", "vitalSignsCfg"}))
    required = frozenset({"frameCfg"})
    if output == "vital_signs_tracking":
        return Build(_FRONT_END, required, takes_any_word=True, configures_once=True)
    if driver == "awr1642":  # the front-mount demo
        return Build(_FRONT_END, required, takes_any_word=True)
    return Build(_FRONT_END | _OVERHEAD, required, "vodDemo3D:/>", configures_once=True)


def _demo(driver: str, version: str) -> Build:
    channels = 8 if driver == "awr1642" else 12
    required = _DEMO_REQUIRED | {"compRangeBiasAndRxChanPhase": 1 + 2 * channels}
    optional = dict(_DEMO_OPTIONAL)
    if driver != "awr6843aop":  # which runs the xWR64xx build
        required["bpmCfg"] = 4
    if version >= "03.05":
        (required if driver == "awr1642" else optional)["calibData"] = 3
    names = {name for name in required if name not in BY_DIRECTION}
    names |= {f"{name} {direction}" for name in BY_DIRECTION for direction in (0, 1)}
    arguments = _FRONT_END | required | optional
    return Build(arguments, frozenset(names), processing=_DEMO_PROCESSING[driver])
