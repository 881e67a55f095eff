"""Goes through every scenario in one boot of the virtual machine, and prints what was seen as JSON."""

import json
import sys

from tests.video import uvc_guest, v4l2_guest

json.dump({"uvc": uvc_guest.run_all(), "vivid": v4l2_guest.run_all()}, sys.stdout)
