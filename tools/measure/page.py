"""Measures the web page on a clip of 720p at 30 fps: how soon a control shows in Chromium, and what viewers cost."""

import json
import socket
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tools.helpers.arguments import parser_for
from tools.helpers.browser import browser
from tools.helpers.logs import read_log
from tools.helpers.page import DESKTOP, PHONE, Screen
from tools.helpers.ports import free_port
from tools.helpers.processes import RTCOLOR, running
from tools.helpers.programs import ffmpeg
from tools.helpers.waiting import wait_for

SECONDS = 20
# From the pointer's going down until a picture of another colour has been decoded and painted.
WATCH = """{
  const canvas = new OffscreenCanvas(8, 8).getContext("2d", {willReadFrequently: true});
  const colours = () => {
    canvas.drawImage(picture, 0, 0, 8, 8);
    return canvas.getImageData(0, 0, 8, 8).data.join();
  };
  window.shown = new Promise(done => {
    const before = colours();
    addEventListener("pointerdown", pressed => {
      const look = () => {
        const now = picture.complete ? colours() : before;
        now === before ? requestAnimationFrame(look) : done(performance.now() - pressed.timeStamp);
      };
      look();
    }, {once: true, capture: true});
  });
  0;
}"""


class Click(NamedTuple):
    """A click on an element, at these shares of its width and height."""

    selector: str
    x: float = 0.5
    y: float = 0.5


CLICKS = [
    Click("#kelvin", 0.2),
    Click("label:has([value=linear])"),
    Click("#strength", 0.5),
    Click("#warmth", 0.8),
    Click("#kelvin", 0.3),
    Click("label:has([value=nsrm])"),
    Click("label:has([name=lock][value=false])"),
    Click("#warmth", 0.3),
    Click("#strength", 0.9),
    Click("#correct"),
    Click("#correct"),
]


@contextmanager
def serving(*source: str) -> Iterator[tuple[int, Path]]:
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        with running([*RTCOLOR, "run", *source, "-c", "webcam", "--serve", port, "--log", log]):
            wait_for(lambda: len(read_log(log)) > 30)
            yield port, log


def milliseconds_to_show(port: int, screen: Screen) -> list[float]:
    """Returns the time that each click takes to change the picture."""
    times = []
    with browser() as open_page:
        page = open_page(f"http://127.0.0.1:{port}/", screen)
        page.click("#advanced summary")
        for click in CLICKS * 3:
            time.sleep(0.7)
            page.run(WATCH)
            page.click(*click)
            times.append(page.run("shown"))
    return times


def controls(clip: str) -> None:
    """Times the controls on one of the clip's frames, repeated, so that only a control changes the picture."""
    with tempfile.TemporaryDirectory() as folder:
        raw = f"{folder}/a.yuv"
        ffmpeg("-i", clip, "-frames:v", 1, "-s", "1280x720", "-pix_fmt", "yuyv422", raw)
        with serving(raw, "--size", "720p", "--layout", "yuyv", "--loop") as (port, _):
            for name, screen in ("desktop", DESKTOP), ("phone", PHONE):
                times = milliseconds_to_show(port, screen)
                print(f"{name}: median {np.median(times):.0f} ms, worst {max(times):.0f} ms, of {len(times)}")


def watch(port: int) -> float:
    """Asks for what an open page asks for, and returns the frames a second that it gets."""
    count = 0
    number = "0"
    end = time.perf_counter() + SECONDS
    with closing(HTTPConnection("127.0.0.1", port)) as connection:
        while time.perf_counter() < end:
            paths = [f"/frame.jpg?after={number}"]
            if count % 8 == 0:
                paths += ["/status.json", "/plot.png"]
            for path in paths:
                connection.request("GET", path)
                response = connection.getresponse()
                response.read()
                number = response.headers["Picture-Number"] or number
            count += 1
    return count / SECONDS


def viewers(clip: str) -> None:
    """Counts what ten viewers cost. The clip comes as a live stream, whose frames are dropped if they are late."""
    with tempfile.TemporaryDirectory() as folder:
        mjpg = f"{folder}/a.mkv"
        address = f"tcp://127.0.0.1:{free_port()}"
        ffmpeg("-i", clip, "-an", "-s", "1280x720", "-vf", "fps=30", "-c:v", "mjpeg", "-q:v", 4, mjpg)
        sender = ["ffmpeg", "-v", "quiet", "-re", "-stream_loop", -1, "-i", mjpg, "-c", "copy", "-f", "nut"]
        with running([*sender, f"{address}?listen"]):
            time.sleep(1)
            with serving(address) as (port, log), socket.create_connection(("127.0.0.1", port)) as stalled:
                stalled.sendall(b"GET /frame.jpg HTTP/1.1\r\n\r\n" * 500)
                first = read_log(log)[-1]
                with ThreadPoolExecutor(9) as pool:
                    rates = list(pool.map(watch, [port] * 9))
                last = read_log(log)[-1]
    counts = {key: last[key] - first[key] for key in ("frame", "dropped")}
    print(json.dumps(counts), f"viewers got {min(rates):.0f} fps")


def main() -> None:
    parser = parser_for(__spec__, __doc__)
    parser.add_argument("clip", metavar="CLIP")
    clip = parser.parse_args().clip
    controls(clip)
    viewers(clip)


if __name__ == "__main__":
    main()
