"""Measures what `--on-demand --faces` costs on this machine, which needs no camera driver for that.

A simulated 720p MJPG webcam sees the picture, which should show a person. It opens at once, and runs at 30 fps.
A file stands for the virtual camera, and its readers are found in the slower way, that of v4l2loopback 0.12.
"""

import os

from tools.helpers.arguments import parser_for


def main() -> None:
    parser = parser_for(__spec__, __doc__)
    parser.add_argument("picture", metavar="PICTURE")
    parser.add_argument("calls", metavar="CALLS", type=int, nargs="?", default=20, help="by default 20")
    options = parser.parse_args()

    # OpenBLAS starts its threads as NumPy is imported, and they would be counted.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from tools.measure.on_demand.calls import measure

    measure(options.picture, options.calls)


if __name__ == "__main__":
    main()
