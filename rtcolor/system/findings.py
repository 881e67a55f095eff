"""A line of `rtcolor doctor`."""

from typing import NamedTuple

RUN_SETUP = "run `rtcolor setup`"


class Finding(NamedTuple):
    topic: str
    text: str
    cure: str | None = None
    """What the user should do about it, if the finding is a fault."""
