"""The second radar of a chain that fuses two."""

from dsp.frontend import range_profiles
from dsp.signals import AdcFrames, RadarSignal, Recording, Span
from instruments.base.errors import InputError
from rig.plan.chain import Chain


def second_radar(chain: Chain, recording: Recording, span: Span) -> RadarSignal | None:
    """Return the range profiles of `chain.fuse_with` over `span`, or None without frames."""
    radars = {stream.name: stream.data for stream in recording.of_kind("radar")}
    first = chain.radar_under_test(radars)
    others = [name for name in radars if name != first]
    if chain.fuse_with not in others:
        choice = f"choose from: {', '.join(others)}" if others else "there is no other"
        raise InputError(f"chain.fuse_with must name a radar other than `{first}`; {choice}")
    data = radars[chain.fuse_with].crop(span)
    if isinstance(data, AdcFrames) and len(data):
        return range_profiles(data)
    return data if isinstance(data, RadarSignal) and len(data) else None
