"""Says where an exception in the twin came from."""

import inspect
import traceback

from rig.twin.emulator import Context


def describe_crash(error: Exception) -> str:
    """One line that names the device, the exception, and the file and line that raised it.

    The device is that of the innermost call that was given a context, an emulator or a wire.
    """
    culprit, place = "the twin", ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        place = f"{frame.f_code.co_filename}:{line}"
        names, star_name, _, values = inspect.getargvalues(frame)
        for argument in (*map(values.get, names), *values.get(star_name or "", ())):
            for held in (argument, *getattr(argument, "__dict__", {}).values()):
                if isinstance(held, Context):
                    culprit = f"the emulator of `{held.name}`"
    return f"{culprit} raised {error!r} at {place}"
