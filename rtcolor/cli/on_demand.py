"""`rtcolor run --on-demand`: the checks on its flags, and the run."""

import sys
from dataclasses import replace

from rtcolor.cli.play_options import PlayOptions
from rtcolor.cli.playing import play_to_the_end
from rtcolor.errors import InputError


def run_on_demand(sources: list[str], play: PlayOptions, *, remember: bool, remembered_first: bool) -> None:
    _check(sources, play, remember=remember)
    from rtcolor.live.on_demand.player import OnDemandPlayer

    camera = sources[0] if sources else None
    player = OnDemandPlayer(camera, play.stream_options(), remembered_first=remembered_first)
    play_to_the_end(player, replace(play, window=False))


def _check(sources: list[str], play: PlayOptions, *, remember: bool) -> None:
    from rtcolor.video.names import is_camera, kind_of

    if sys.platform != "linux":
        raise InputError(
            "--on-demand needs Linux: on Windows and macOS, OBS's virtual camera does not tell when it is read"
        )
    if len(sources) > 1 or not all(is_camera(source) for source in sources):
        raise InputError("--on-demand switches a camera on and off; give one camera's number or device, or none")
    if any(kind_of(name) != "camera" for name in play.output or ()):
        raise InputError("--on-demand takes only virtual cameras as outputs, since any other wants every frame")
    if play.window or play.fullscreen:
        raise InputError("--on-demand has no window, which would keep the webcam on; watch with --serve 8080")
    if not play.output and not play.serve:
        raise InputError("--on-demand needs something to be watched: -o virtual, --serve 8080, or both")
    if remember:
        raise InputError("--on-demand cannot --remember; use the page's button, or a run without --on-demand")
