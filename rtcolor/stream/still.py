"""One frame of a stream, for a command that needs a single picture."""

import math

from rtcolor.errors import InputError
from rtcolor.stream.frame import BalancedFrame
from rtcolor.stream.stream import Stream, loop_of
from rtcolor.video.feeds.feed import POLL_SECONDS
from rtcolor.video.source import Source

_SETTLING_FRAMES = 30
"""A picture from a camera is this frame, since its first ones come before its exposure has settled."""
_MOST_SETTLING_SECONDS = 6
"""From a slow camera it is the frame at this time."""


def frames_until_settled(source: Source) -> int:
    """Returns how many frames of a source are taken, the last of which is its picture."""
    if not source.live:
        return 1
    return min(_SETTLING_FRAMES, math.ceil(_MOST_SETTLING_SECONDS * source.fps))


def settled_frame(stream: Stream) -> BalancedFrame:
    """Returns a file's first frame, or a live source's once it has settled."""
    for _ in range(frames_until_settled(loop_of(stream).source) - 1):
        next_frame(stream)
    return next_frame(stream)


def next_frame(stream: Stream) -> BalancedFrame:
    loop = loop_of(stream)
    while not loop.feed.ended:
        if frame := loop.poll(POLL_SECONDS):
            return frame
    raise InputError(f"{loop.source.name}: it ended before it gave a picture")
