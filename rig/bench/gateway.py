"""How another machine is reached: the two forms of execnet's gateways that we accept."""

import re
from typing import Annotated

from pydantic import AfterValidator

_HOST = r"\w[\w.-]*"
# Nothing else is let through, as execnet would hand it to a shell or to ssh as options.
_FORMS = re.compile(rf"socket={_HOST}:\d{{1,5}}|ssh=({_HOST}@)?{_HOST}(//python=[/~\w][\w./-]*)?")


def check_gateway(text: str) -> str:
    if not _FORMS.fullmatch(text):
        raise ValueError("write `socket=HOST:PORT` or `ssh=USER@HOST[//python=PATH]`")
    return text


Gateway = Annotated[str, AfterValidator(check_gateway)]
