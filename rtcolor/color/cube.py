"""Look-up tables in the .cube format, as Adobe specifies it and as Resolve extends it."""

import io
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from rtcolor import limits
from rtcolor.color import Floats
from rtcolor.color.look import CURVE_POINTS, Look, through_curves
from rtcolor.errors import InputError, naming
from rtcolor.files.text import read_text

_FIRST_ROW = re.compile(r"^[ \t]*[-+.\d]", re.MULTILINE)

_KEYWORD_COUNTS = {
    "LUT_1D_SIZE": 1,
    "LUT_3D_SIZE": 1,
    "DOMAIN_MIN": 3,
    "DOMAIN_MAX": 3,
    "LUT_1D_INPUT_RANGE": 2,
    "LUT_3D_INPUT_RANGE": 2,
}
"""How many numbers follow each keyword."""

_VIDEO_RANGE_FLAGS = ("LUT_IN_VIDEO_RANGE", "LUT_OUT_VIDEO_RANGE")
"""With these, Resolve says that a table's input or its output has black at 64 of 1023, and white at 940."""

_VIDEO_BLACK = 64 / 1023
_VIDEO_SPAN = (940 - 64) / 1023

_LINES_AT_ONCE = 10_000
_LARGEST_NUMBER = 1e6
"""Limit on the magnitude of any number in a file."""
_NARROWEST_DOMAIN = 1e-3
"""The least span that a table's domain may have in each channel."""

_Header = dict[str, list[float]]


def cube_text(transform: Callable[[Floats], Floats], size: int, title: str) -> str:
    """The text of a .cube file with `size` points a side. `transform` maps RGB in 0..1 to RGB in 0..1."""
    steps = np.linspace(0, 1, size)
    blue, green, red = np.meshgrid(steps, steps, steps, indexing="ij")  # red changes fastest
    text = io.StringIO()
    # The format has no escapes, and some readers take only ASCII and lines of 250 characters.
    title = re.sub(r"[^ !#-~]", " ", title)[:200]
    text.write(f'TITLE "{title}"\nLUT_3D_SIZE {size}\n')
    rows = transform(np.stack([red, green, blue], axis=-1).reshape(-1, 3))
    # FFmpeg rounds its 8-bit results down, and others to the nearest. A quarter of a code value suits both.
    raised = rows + np.minimum(rows, 0.25 / 255)
    np.savetxt(text, np.minimum(raised, 1), fmt="%.6f")
    return text.getvalue()


def read_look(path: Path) -> Look:
    """Reads a .cube file with a 1-D table, a 3-D one, or both."""
    text = read_text(path)
    with naming(path):
        first_row = _FIRST_ROW.search(text)
        start = first_row.start() if first_row else len(text)
        header = _parse_header(text[:start])
        curve_points = _size(header, "LUT_1D_SIZE", limits.LUT_1D_POINTS)
        side = _size(header, "LUT_3D_SIZE", limits.LUT_3D_SIDE)
        if not curve_points and not side:
            raise InputError("this is no .cube file, as no LUT_3D_SIZE or LUT_1D_SIZE comes before its numbers")
        rows = _parse_rows(text[start:], first_line=text.count("\n", 0, start) + 1)
        if len(rows) != curve_points + side**3:
            raise InputError(f"its size calls for {curve_points + side**3} rows of numbers, and it has {len(rows)}")
        cube = rows[curve_points:].reshape(side, side, side, 3)
        return _as_look(path, text, header, rows[:curve_points], cube)


def _as_look(path: Path, text: str, header: _Header, curves: Floats, cube: Floats) -> Look:
    """Puts a file's tables in the form that backends take. A table that the file lacks is empty."""
    curve_domain = _domain(header, "LUT_1D_INPUT_RANGE")
    cube_domain = _domain(header, "LUT_3D_INPUT_RANGE")
    if "LUT_IN_VIDEO_RANGE" in header:
        _to_full_range(curve_domain if curves.size else cube_domain)
    if "LUT_OUT_VIDEO_RANGE" in header:
        _to_full_range(cube if cube.size else curves)
    resampled = None
    if curves.size:
        greys = np.linspace((0, 0, 0), (1, 1, 1), CURVE_POINTS)
        resampled = through_curves(greys, curves, curve_domain).astype(np.float32)
    bounded = np.clip(cube, *limits.LUT_3D_VALUES).astype(np.float32)
    return Look(path, text, resampled, bounded if cube.size else None, cube_domain)


def _to_full_range(values: Floats) -> None:
    values -= _VIDEO_BLACK
    values /= _VIDEO_SPAN


def _parse_header(text: str) -> _Header:
    """Returns the numbers of each keyword. A title, and any other program's own keywords, are passed over."""
    header: _Header = {}
    for line_number, line in enumerate(text.split("\n"), 1):
        words = line.partition("#")[0].split()
        keyword = words[0].upper() if words else ""
        if keyword in _VIDEO_RANGE_FLAGS:
            header[keyword] = []
        elif keyword in _KEYWORD_COUNTS:
            header[keyword] = _numbers(words[1:], _KEYWORD_COUNTS[keyword], line, line_number)
    return header


def _parse_rows(text: str, first_line: int) -> Floats:
    lines = text.split("\n")
    # NumPy holds the GIL while it parses, so a large file goes in parts, and live video goes on between them.
    starts = range(0, len(lines), _LINES_AT_ONCE)
    return np.vstack([_parse_lines(lines[start : start + _LINES_AT_ONCE], first_line + start) for start in starts])


def _parse_lines(lines: list[str], first_line: int) -> Floats:
    if _FIRST_ROW.match(lines[0]):
        with suppress(ValueError):
            rows: Floats = np.loadtxt(lines, ndmin=2)
            if rows.shape[1] == 3 and (abs(rows) <= _LARGEST_NUMBER).all():
                return rows
    # This way is much slower, and says which line is wrong.
    found = []
    for line_number, line in enumerate(lines, first_line):
        words = line.partition("#")[0].split()
        if words:
            found.append(_numbers(words, 3, line, line_number))
    return np.reshape(found, (-1, 3))


def _numbers(words: list[str], count: int, line: str, line_number: int) -> list[float]:
    with suppress(ValueError):
        numbers = [float(word) for word in words]
        if len(numbers) == count and all(abs(number) <= _LARGEST_NUMBER for number in numbers):
            return numbers
    wanted = "a number" if count == 1 else f"{count} numbers, with decimal points and spaces between them"
    raise InputError(f"line {line_number} must have {wanted}, and not {line.strip()[:60]!r}")


def _size(header: _Header, keyword: str, most: int) -> int:
    """Returns the points along a table's side, or 0 if the file has no such table."""
    if keyword not in header:
        return 0
    [size] = header[keyword]
    if not size.is_integer() or not 2 <= size <= most:
        raise InputError(f"{keyword} must be a whole number from 2 to {most}, not {size:g}")
    return int(size)


def _domain(header: _Header, range_keyword: str) -> Floats:
    """Returns the RGB at a table's first point and at its last."""
    low, high = header.get(range_keyword, (0.0, 1.0))
    domain = np.array([header.get("DOMAIN_MIN", [low] * 3), header.get("DOMAIN_MAX", [high] * 3)])
    if not (domain[1] - domain[0] >= _NARROWEST_DOMAIN).all():
        raise InputError("its domain is empty: each maximum must lie above its minimum")
    return domain
