"""Chromium lists cameras with the webcam off, gets corrected frames, and turns the webcam off with its tab."""

import base64
import time
from pathlib import Path
from unittest import mock

import numpy as np

from rtcolor.color import Pixels
from tools.helpers.browser import browser
from tools.helpers.page import Page
from tools.helpers.pictures import read_bgr
from tools.helpers.waiting import wait_for
from tools.machine import guest_setup
from tools.machine.calls import standing_by
from tools.machine.guest import Webcam

_OPTIONS = (
    "--use-fake-ui-for-media-stream",  # grants the real camera without asking
    "--ipc-connection-timeout=600",  # or its processes give up after 15 s, before they have started here
    "--disable-hang-monitor",
    "--disable-extensions",
    "--disable-software-rasterizer",
    "--renderer-process-limit=2",
)
_PATIENCE_SECONDS = 300
_MOST_DEGREES = 5
_LABEL = "Dummy"
"""The driver names a camera so, unless it is told otherwise."""
_LIST = "navigator.mediaDevices.enumerateDevices().then(all => all.map(it => it.label))"
_JOIN = f"""(async () => {{
    const all = await navigator.mediaDevices.enumerateDevices();
    const camera = all.find(it => it.label.includes("{_LABEL}"));
    window.video = Object.assign(document.createElement("video"), {{muted: true}});
    video.srcObject = await navigator.mediaDevices.getUserMedia({{video: {{deviceId: {{exact: camera.deviceId}}}}}});
    await video.play();
}})()"""
_TRACK_STATE = "video.srcObject.getVideoTracks()[0].readyState"
_SNAPSHOT = """{
    const canvas = Object.assign(document.createElement("canvas"), {width: 160, height: 120});
    canvas.getContext("2d").drawImage(video, 0, 0);
    canvas.toDataURL().split(",")[1];
}"""


def snapshot(page: Page) -> Pixels:
    png = base64.b64decode(page.run(_SNAPSHOT))
    Path("chromium.png").write_bytes(png)
    return read_bgr("chromium.png")


def shows_colour(page: Page) -> bool:
    """Returns whether the picture has come, as a card is grey."""
    assert page.run(_TRACK_STATE) == "live", "Chromium has given the camera up"
    return bool(np.ptp(snapshot(page), axis=2).mean() > 5)


def check() -> None:
    Path("call.html").write_text("<title>A call</title>")
    with (
        Webcam("--light", 2800, "--picture", guest_setup.PICTURE) as webcam,
        standing_by(webcam, "--faces") as service,
        mock.patch("tools.helpers.browser.PATIENCE_SECONDS", _PATIENCE_SECONDS),
        browser(*_OPTIONS) as visit,
    ):
        page = visit(Path("call.html").resolve().as_uri())
        for _ in range(3):
            labels = page.run(_LIST)
        time.sleep(5)
        print(f"enumerateDevices gives {labels}")
        assert any(_LABEL in label for label in labels)
        assert service.calls_begun == 0

        page.run(_JOIN)
        wait_for(lambda: shows_colour(page), _PATIENCE_SECONDS)
        degrees = guest_setup.degrees_from_the_truth(snapshot(page))
        print(f"getUserMedia gives a picture {degrees:.1f}° from the truth")
        assert degrees < _MOST_DEGREES
        assert service.has_open(webcam)

        page.call("Page.close")
        service.wait_until_off()
        assert not service.has_open(webcam)
        assert webcam.controls()["white_balance_automatic"] == 1
        assert service.calls_begun == 1
