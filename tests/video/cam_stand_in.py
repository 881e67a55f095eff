"""Stands in for libcamera's `cam` before a sensor on the software ISP, whose rows are padded. It prints as 0.5 does."""

import sys
import time
from itertools import count
from pathlib import Path

SENSOR = r"\_SB_.PC00.LNK0"
WEBCAM = r"\_SB_.PC00.XHCI.RHUB.HS01-1:1.0-046d:0825"
options = dict(word.removeprefix("--").partition("=")[::2] for word in sys.argv[1:])
if "list" in options:
    print(f"Available cameras:\n1: 'C270 (HD)' ({WEBCAM})\n2: Internal front camera ({SENSOR})")
    sys.exit()

assert options["camera"] == SENSOR
print(f"Camera configuration adjusted\nUsing camera {SENSOR} as cam0\n0: 66x48-XRGB8888/sRGB")
print(" * Pixelformat: XRGB8888 (2x2)-(1924x1088)/(+2,+2)\n  - 160x120\n  - 640x480", flush=True)
if "capture" in options:
    row = bytes([60, 120, 180, 255]) * 66 + bytes(56)
    for sequence in count(step=2):
        with Path(options["file"]).open("ab") as file:
            file.write(row * 48)
        line = f"{time.perf_counter():.6f} (30.00 fps) cam0-stream0 seq: {sequence:06d} bytesused: {len(row) * 48}"
        print(line, flush=True)
        time.sleep(0.02)
