"""Tables of numbers, as spreadsheets and instruments save them."""

import csv
import math
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from rtcolor import limits
from rtcolor.errors import InputError, naming
from rtcolor.files.text import read_text

_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?) ?(%|nm)?", re.IGNORECASE | re.ASCII)
_DELIMITERS = "\t;|, "  # the likelier to be one, the earlier: a comma may be a decimal mark, and a space part of a name


class Table(NamedTuple):
    heads: list[str] | None
    rows: list[list[float]]


def parse_number(text: str) -> float | None:
    """With a decimal point or comma, and perhaps a unit. None if it is not a finite number."""
    found = _NUMBER.fullmatch(unicodedata.normalize("NFKC", text).strip().lstrip("'").replace("−", "-"))
    if not found or not math.isfinite(value := float(found[1].replace(",", "."))):
        return None
    return value / 100 if found[2] == "%" else value


def read_table(path: Path, from_json: Callable[[str], Table]) -> Table:
    text = read_text(path)
    try:
        with naming(path):
            return from_json(text) if text.lstrip().startswith("{") else parse_table(text)
    except csv.Error as error:
        raise InputError(f"{path}: not a table that can be read ({error})") from None


def parse_table(text: str) -> Table:
    """Titles above the header, comments, and empty rows and columns with no number are passed over."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    delimiter = max(
        _DELIMITERS, key=lambda option: sum(_is_data(_cells(line[:1000], option)) for _, line in lines[-20:])
    )
    if sum(line.count(delimiter) + 1 for _, line in lines) > limits.TABLE_CELLS * (10 if delimiter == " " else 1):
        raise InputError(f"the table is larger than the limit of {limits.TABLE_CELLS} cells")
    rows = [(number, _cells(line, delimiter)) for number, line in lines]
    first = next((index for index, (_, cells) in enumerate(rows) if _is_data(cells)), None)
    if first is None:
        raise InputError("it holds no table of numbers")
    while first and _is_damaged_data(rows[first - 1][1], rows[first][1]):
        first -= 1
    data = [(number, cells) for number, cells in rows[first:] if not cells[0].startswith("#")]
    used = sorted({column for _, cells in data for column, cell in enumerate(cells) if _is_number(cell)})

    def picked(cells: list[str]) -> list[str]:
        return [cells[column] if column < len(cells) else "" for column in used]

    above = [picked(cells) for _, cells in rows[:first] if len(cells) > used[-1] and all(picked(cells)[1:])]
    # Of several full rows above the numbers, one may give units; the header is the one whose cells differ.
    heads = max(reversed(above), key=lambda cells: len(set(cells)), default=None)
    return Table(heads, [_numbers(number, picked(cells)) for number, cells in data if picked(cells) != heads])


def _cells(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line.strip() if delimiter == " " else line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _is_number(cell: str) -> bool:
    return parse_number(cell) is not None


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) > 1 and all(map(_is_number, filled[:2]))


def _is_damaged_data(cells: list[str], below: list[str]) -> bool:
    """A first row with one bad cell must not pass for a title. A header may hold numbers, but no fractions."""
    numbers = [cell for cell in cells if _is_number(cell)]
    measured = bool(numbers) and (numbers[0] == cells[0] or not all(cell.isdecimal() for cell in numbers))
    return measured and len(cells) == len(below) and 2 * len(numbers) >= sum(map(_is_number, below))


def _numbers(line_number: int, cells: list[str]) -> list[float]:
    values = [parse_number(cell) for cell in cells]
    if None in values:
        column = values.index(None)
        found = f"{cells[column][:30]!r} is not a number" if cells[column] else "a value is missing"
        raise InputError(f"line {line_number}, column {column + 1}: {found}")
    return values  # type: ignore[return-value]
