"""How a chart's patches lie. A shape is (rows, columns), and a cell is one patch's (column, row)."""

import re
from typing import NamedTuple

import numpy as np

from rtcolor.color import Floats
from rtcolor.errors import InputError

Shape = tuple[int, int]

USUAL_SHAPES = {24: (4, 6), 140: (10, 14)}
"""The shapes of the ColorChecker Classic and SG, by their numbers of patches."""

HINGED_SHAPE = (6, 8)
"""The shape of the SpyderCheckr 48, which is two cards side by side with a hinge between them."""


class Arrangement(NamedTuple):
    """How the patches in a file lie on the chart."""

    shape: Shape
    labels: list[str]
    """The patches' labels, in reading order."""
    order: list[int]
    """The patches' indices in the file, in reading order."""


def cells_of(shape: Shape) -> Floats:
    """Gives every cell of a grid, in reading order."""
    return np.indices(shape, float)[::-1].reshape(2, -1).T


def arrangement(name_columns: list[list[str]]) -> Arrangement:
    """Lays the patches out by the first column that holds ids such as A1, or else by how many they are."""
    for names in name_columns:
        if by_ids := _arrangement_by_ids(names):
            return by_ids
    names = name_columns[0]
    if len(names) not in USUAL_SHAPES:
        raise InputError(f"the layout of its {len(names)} patches is unknown; give them ids such as A1, A2, B1")
    labels = [name or str(number) for number, name in enumerate(names, 1)]
    return Arrangement(USUAL_SHAPES[len(names)], labels, list(range(len(names))))


def _arrangement_by_ids(names: list[str]) -> Arrangement | None:
    """Lays out the patches with ids such as A1. Others, such as those of a Passport's second page, are left out."""
    index_of = {}
    id_count = 0
    for index, name in enumerate(names):
        if found := re.fullmatch(r"([A-Z])0*(\d{1,2})", name.strip().upper()):
            index_of[found[1], int(found[2])] = index
            id_count += 1
    letters = sorted({letter for letter, _ in index_of})
    numbers = sorted({number for _, number in index_of})
    if min(len(letters), len(numbers)) < 2:
        return None
    if len(index_of) != len(letters) * len(numbers) or len(index_of) != id_count:
        raise InputError(f"its ids, {letters[0]}{numbers[0]} to {letters[-1]}{numbers[-1]}, have a gap or a repeat")

    grid = np.array([[index_of[letter, number] for number in numbers] for letter in letters])
    if len(letters) > len(numbers):  # a chart lies on its long side, so here the letter is the column
        grid = grid.T
    rows, columns = grid.shape
    order = grid.ravel().tolist()
    return Arrangement((rows, columns), [names[index].upper() for index in order], order)
