"""The errors that users see as a message, never as a traceback."""


class InputError(Exception):
    """A file or argument is wrong. The message names the file, the place and the remedy."""


class DeviceError(Exception):
    """A device or its link misbehaved. This is the rig's fault, so the evidence is invalid.

    Drivers raise it with the link's name, what happened and what to check, as in "COM4: no reply to
    the version request; check the power".
    """


class DeviceUnderTestError(DeviceError):
    """The radar under test misbehaved while its link was sound, which is a `fail`."""


class SafetyStopError(DeviceError):
    """The table was stopped, or may not be at rest. Nothing may move until someone has looked."""
