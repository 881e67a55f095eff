"""Reads what `rtcolor run --log` writes."""

import json
from pathlib import Path
from typing import Any


def read_log(path: str | Path) -> list[dict[str, Any]]:
    """Returns the lines that are whole so far. The run may still be writing, or not have begun."""
    if not Path(path).exists():
        return []
    whole_lines = Path(path).read_text().split("\n")[:-1]
    return [json.loads(line) for line in whole_lines]
