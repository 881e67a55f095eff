"""Goes through every scenario in one boot of the virtual machine, and prints what was seen as JSON.

All that can be done once is done before the first fork.
"""

import functools
import gc
import importlib
import json
import sys
from pathlib import Path

# A command imports these only when it needs them.
_LATE_IMPORTS = (
    "av",
    "PIL.Image",
    "rich.console",
    "rich.progress",
    "rtcolor.live.on_demand.player",
    "rtcolor.video.decoding.mjpg",
    "rtcolor.video.sinks.loopback",
    "rtcolor.video.sinks.raw",
)


def main():
    gc.disable()  # nothing that is imported is garbage, and looking for it is slow
    import typer.main

    from tests import support
    from tests.video import loopback_guest, multiplanar_guest, uvc_guest, v4l2_guest
    from tools.machine import guest, guest_setup

    for name in _LATE_IMPORTS:
        importlib.import_module(name)
    guest.note_time("imports")

    # Outside, the kernels are compiled while this machine starts.
    status = Path("setup-status")
    if support.wait_for(lambda: status.exists() and status.read_text(), seconds=500) != "0":
        sys.exit("the setup failed")
    guest.note_time("waiting for the setup")
    guest_setup.use_every_kernel()
    guest.note_time("kernels")

    typer.main.get_command = functools.cache(typer.main.get_command)  # or each run builds every command anew
    v4l2_guest.warm_up()
    guest.note_time("warming up")
    gc.freeze()  # a fork that looked through all this would have to copy it
    gc.enable()

    seen = {"seconds": guest.seconds}
    seen["uvc"] = uvc_guest.run_all()
    seen["vivid"] = v4l2_guest.run_all()
    seen["loopbacks"] = loopback_guest.run_all()
    seen["multiplanar"] = multiplanar_guest.run_all()
    json.dump(seen, sys.stdout)


if __name__ == "__main__":
    main()
