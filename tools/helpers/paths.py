"""Where the checkout and the public data are."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("RTCOLOR_TEST_DATA") or ROOT.parent / "shared/data").resolve()
