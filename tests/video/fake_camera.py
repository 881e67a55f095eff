"""A USB webcam, for what vivid lacks: MJPG and a white balance. It answers ioctls as the V4L2 manual says to.

As a script it runs rtcolor on this camera, and writes the controls as they are left to controls.json.
It looks at view.png, or else at one plain colour.
"""

import errno
import json
import os
import time
from pathlib import Path

import cv2
import numpy as np

from rtcolor.video.v4l2 import abi, device

NAMES = {number: name for name, number in abi.CONTROLS.items()}
RATES = {("YUYV", (640, 480)): 30, ("YUYV", (1280, 720)): 10, ("MJPG", (640, 480)): 30, ("MJPG", (1280, 720)): 30}
FOUND = {"white_balance_automatic": 1, "white_balance_temperature": 3900, "saturation": 64}
BGR = (60, 120, 180)
_BUFFER_BYTES = 2**21


class FakeWebcam:
    """A regular file stands in for the device node, since it can be mapped and is always readable."""

    def __init__(self, *, stubborn=False):
        self.controls, self.stubborn = dict(FOUND), stubborn
        self.sequence, self.while_streaming = 0, None
        self.node = Path("node").resolve()
        self.node.write_bytes(bytes(4 * _BUFFER_BYTES))

    def install(self, patch):
        real_open = os.open
        patch(
            device.os,
            "open",
            lambda path, *rest, **more: real_open(self.node if str(path) == "/dev/video0" else path, *rest, **more),
        )
        patch(device.fcntl, "ioctl", self.ioctl)
        return self

    def ioctl(self, descriptor, request, argument):
        name = next(name for name, value in vars(abi).items() if value == request)
        if answer := getattr(self, name.lower(), None):
            answer(argument)

    @staticmethod
    def refuse(code=errno.EINVAL):
        raise OSError(code, os.strerror(code))

    def entry(self, entries, query):
        return entries[query.index] if query.index < len(entries) else self.refuse()

    def querycap(self, about):
        about.card, about.device_capabilities = b"Fake webcam", abi.CAN_CAPTURE | abi.CAN_STREAM

    def enum_fmt(self, query):
        query.fourcc = abi.fourcc(self.entry(["YUYV", "MJPG"], query))

    def enum_framesizes(self, query):
        query.type, query.values[:2] = abi.DISCRETE, self.entry([(640, 480), (1280, 720)], query)

    def enum_frameintervals(self, query):
        query.values[:2] = 1, self.entry([RATES[abi.fourcc_name(query.fourcc), (query.width, query.height)]], query)

    def s_fmt(self, format):
        self.code, self.size = abi.fourcc_name(format.picture.fourcc), (format.picture.width, format.picture.height)
        format.picture.space, format.picture.stride = abi.SPACE_SRGB, 2 * self.size[0] * (self.code == "YUYV")

    def s_parm(self, rate):
        rate.period_numerator, rate.period_denominator = 1, RATES[self.code, self.size]

    def querybuf(self, buffer):
        buffer.offset, buffer.length = buffer.index * _BUFFER_BYTES, _BUFFER_BYTES

    def dqbuf(self, buffer):
        time.sleep(0.01)
        picture = np.full((*self.size[::-1], 3), BGR, np.uint8)
        if Path("view.png").exists():
            picture = cv2.resize(cv2.imread("view.png"), self.size)
        data = (
            cv2.imencode(".jpg", picture)[1] if self.code == "MJPG" else cv2.cvtColor(picture, cv2.COLOR_BGR2YUV_YUYV)
        )
        data = b"not a picture" if self.sequence == 4 else data.tobytes()
        with self.node.open("r+b") as file:
            file.write(data)
        buffer.used, buffer.length, buffer.sequence = len(data), _BUFFER_BYTES, self.sequence
        self.sequence += 1
        if self.sequence == 2:
            self.while_streaming = dict(self.controls)

    def queryctrl(self, query):
        if NAMES[query.id] not in self.controls:
            self.refuse()
        query.minimum, query.maximum = (2800, 6500) if "temperature" in NAMES[query.id] else (0, 255)

    def g_ctrl(self, control):
        control.value = self.controls[NAMES[control.id]] if NAMES[control.id] in self.controls else self.refuse()

    def s_ctrl(self, control):
        if "temperature" in NAMES[control.id] and self.controls["white_balance_automatic"]:
            self.refuse(errno.EACCES)  # as uvcvideo does while the control is inactive
        if not self.stubborn:
            self.controls[NAMES[control.id]] = control.value


if __name__ == "__main__":
    from rtcolor.cli import main

    camera = FakeWebcam().install(setattr)
    try:
        main()
    finally:
        Path("controls.json").write_text(json.dumps({"during": camera.while_streaming, "after": camera.controls}))
