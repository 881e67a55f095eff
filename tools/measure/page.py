"""Measures the web page on a clip of 720p at 30 fps: how soon a control shows in Chromium, and what viewers cost.

python -m tools.measure.page CLIP
"""

import json
import socket
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path

import numpy as np

from tools.helpers.browser import DESKTOP, PHONE, browser
from tools.helpers.logs import read_log
from tools.helpers.ports import free_port
from tools.helpers.processes import RTCOLOR, running
from tools.helpers.programs import ffmpeg
from tools.helpers.waiting import wait_for

SECONDS = 20
# From the pointer's going down until a picture of another colour has been decoded and painted.
WATCH = """{
  const canvas = new OffscreenCanvas(8, 8).getContext("2d", {willReadFrequently: true});
  const colours = () => {
    canvas.drawImage(original.hidden || !original.naturalWidth ? picture : original, 0, 0, 8, 8);
    return canvas.getImageData(0, 0, 8, 8).data.join();
  };
  window.shown = new Promise(done => {
    const before = colours();
    addEventListener("pointerdown", pressed => {
      const look = () => {
        const now = picture.complete && original.complete ? colours() : before;
        now === before ? requestAnimationFrame(look) : done(performance.now() - pressed.timeStamp);
      };
      look();
    }, {once: true, capture: true});
  });
  0;
}"""
CONTROLS = [
    ("#kelvin", 0.2), ("label:has([value=linear])",), ("#strength", 0.5), ("#warmth", 0.8), ("#frame", 0.3, 0.2),
    ("#kelvin", 0.3), ("label:has([value=nsrm])",), ("label:has([name=lock][value=false])",), ("#warmth", 0.3),
    ("#strength", 0.9), ("label:has([value=original])",), ("label:has([value=corrected])",),
]  # fmt: skip


@contextmanager
def serving(*source):
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        with running([*RTCOLOR, "run", *source, "-c", "webcam", "--serve", port, "--log", log]):
            wait_for(lambda: len(read_log(log)) > 30)
            yield port, log


def controls(clip):
    """On one of its frames, repeated, so that only a control changes the picture."""
    with tempfile.TemporaryDirectory() as folder:
        ffmpeg("-i", clip, "-frames:v", 1, "-s", "1280x720", "-pix_fmt", "yuyv422", raw := f"{folder}/a.yuv")
        with serving(raw, "--size", "720p", "--layout", "yuyv", "--loop") as (port, _):
            for name, screen in ("desktop", DESKTOP), ("phone", PHONE):
                with browser() as open_page:
                    page, times = open_page(f"http://127.0.0.1:{port}/", screen), []
                    for control in CONTROLS * 3:
                        time.sleep(0.7)
                        page.run(WATCH)
                        page.click(*control)
                        times.append(page.run("shown"))
                print(f"{name}: median {np.median(times):.0f} ms, worst {max(times):.0f} ms, of {len(times)}")


def viewers(clip):
    """The clip comes as a live stream, whose frames are dropped if they are late."""

    def watch(_):
        count, number, end = 0, 0, time.perf_counter() + SECONDS
        with closing(HTTPConnection("127.0.0.1", port)) as connection:
            while time.perf_counter() < end:
                for path in [f"/frame.jpg?after={number}", *["/status.json", "/plot.png"] * (count % 8 == 0)]:
                    connection.request("GET", path)
                    (response := connection.getresponse()).read()
                    number = response.headers["Picture-Number"] or number
                count += 1
        return count / SECONDS

    with tempfile.TemporaryDirectory() as folder:
        mjpg, address = f"{folder}/a.mkv", f"tcp://127.0.0.1:{free_port()}"
        ffmpeg("-i", clip, "-an", "-s", "1280x720", "-vf", "fps=30", "-c:v", "mjpeg", "-q:v", 4, mjpg)
        sender = ["ffmpeg", "-v", "quiet", "-re", "-stream_loop", -1, "-i", mjpg, "-c", "copy", "-f", "nut"]
        with running([*sender, f"{address}?listen"]):
            time.sleep(1)
            with serving(address) as (port, log), socket.create_connection(("127.0.0.1", port)) as stalled:
                stalled.sendall(b"GET /frame.jpg HTTP/1.1\r\n\r\n" * 500)
                first = read_log(log)[-1]
                with ThreadPoolExecutor(9) as pool:
                    rates = list(pool.map(watch, range(9)))
                last = read_log(log)[-1]
    print(
        json.dumps({key: last[key] - first[key] for key in ("frame", "dropped")}), f"viewers got {min(rates):.0f} fps"
    )


if __name__ == "__main__":
    controls(sys.argv[1])
    viewers(sys.argv[1])
