"""JSON from users' files, with errors that say where."""

import json
import math
import re
from typing import Any

from rtcolor import limits
from rtcolor.errors import InputError

_STRING = r'"(?:[^"\\]|\\.)*+"?'


def parse_json(text: str) -> Any:
    """Refuses NaN, infinity, repeated keys and deep nesting, all of which Python's parser lets through."""
    depth = 0
    for token in re.finditer(rf"{_STRING}|([\[{{])|([\]}}])", text):
        depth += bool(token[1]) - bool(token[2])
        if depth > limits.NESTING:
            raise InputError(f"the JSON is nested deeper than the limit of {limits.NESTING} levels")
    try:
        return json.loads(text, parse_constant=_finite, parse_float=_finite, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        raise InputError(f"broken JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("broken JSON: a number has too many digits") from None


def without_trailing_commas(text: str) -> str:
    return re.sub(rf"({_STRING})|,(?=\s*[\]}}])", lambda match: match[1] or " ", text)


def _finite(literal: str) -> float:
    if not math.isfinite(number := float(literal)):
        raise InputError(f"the JSON holds {literal[:20]} where a finite number belongs")
    return number


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if result.setdefault(key, value) != value and key != "comment":
            raise InputError(f"the JSON key {key!r} is given twice, with different values; keep one")
    return result
