import logging

from rtcolor.cli import options
from rtcolor.cli.terminal import print_json, print_table

_log = logging.getLogger(__name__)


def cameras(json: options.Json = False) -> None:
    """List the cameras, with their formats, sizes and rates."""
    from rtcolor.video.cameras import cameras as list_cameras
    from rtcolor.video.modes import FORMATS

    found = list_cameras()
    if json:
        return print_json([camera._asdict() | {"modes": [mode._asdict() for mode in camera.modes]} for camera in found])
    if not found:
        _log.info("no camera found; `rtcolor demo` needs none")
    for camera in found:
        codes_by_offer: dict[tuple[str, str], list[str]] = {}
        for mode in camera.modes:
            if mode.code in FORMATS:
                offer = "{}x{}".format(*mode.size), " ".join(f"{rate:.4g}" for rate in reversed(mode.rates))
                codes_by_offer.setdefault(offer, []).append(mode.code)
        print_table(
            f"{camera.device}: {camera.name}; white balance {'can' if camera.lockable else 'cannot'} be locked",
            ("size", "fps", "formats"),
            [(*offer, " ".join(codes)) for offer, codes in codes_by_offer.items()],
            text_columns=3,
        )
    return None
