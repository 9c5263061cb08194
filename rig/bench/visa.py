"""What the bench entries of VISA instruments share."""

from pydantic import Field

from rig.bench.entry import DeviceEntry


class VisaEntry(DeviceEntry):
    resource: str | None = None
    """Its VISA name, such as `TCPIP::<host>::5025::SOCKET`."""
    visa_library: str = Field(default="@py", min_length=1)
    """PyVISA's back end: `@py`; `@ivi` for Keysight's or NI's VISA; or a VISA library's path."""

    def address_keys(self) -> tuple[str, ...]:
        return ("resource",)
