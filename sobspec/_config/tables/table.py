"""Columns of numbers with the text above them, and what their order says about them."""

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sobspec import _limits
from sobspec._arrays import Array
from sobspec._errors import InputError

TELLING = 5  # the fewest numbers whose order is unlikely to be chance
EVEN = 0.02  # the spread of the gaps, over their mean, that printing few digits can explain
_FEW = 3  # lines: x, a real and an imaginary part


class Heading(NamedTuple):
    """A title for each column."""

    place: str
    titles: Sequence[str]


class Table(NamedTuple):
    """A table that is laid out in rows is held transposed, and `unit` is then "row"."""

    numeric: Sequence[int]  # the positions of the columns of numbers
    column: Callable[[int], Array]  # which refuses any cell that is not a finite number
    place: Callable[[int], str]  # of a sample, by its position
    headings: Sequence[Heading] = ()  # those that match the columns
    remarks: Sequence[tuple[str, str]] = ()  # the place and the text of the other lines above
    unit: str = "column"
    opening: Sequence[str] = ()  # the cells of the first sample, as they are written
    between: str = ""  # the place of a line just above them that is partly numbers


class Regularity(IntEnum):
    """How much a sequence is like the points of a grid."""

    NONE = 0
    MONOTONE = 1
    EVEN = 2


def regularity(values: Array) -> Regularity:
    with np.errstate(all="ignore"):
        gaps = np.diff(values.real)
        if len(values) < TELLING or values.imag.any() or not (all(gaps > 0) or all(gaps < 0)):
            return Regularity.NONE
        return Regularity.EVEN if np.ptp(gaps) <= EVEN * abs(gaps.mean()) else Regularity.MONOTONE


def lies_in_rows(shape: tuple[int, int], values: Callable[[], Array]) -> bool:
    """Whether each line of a table without headings is a quantity, and not a sample."""
    lines, width = shape
    if lines <= _FEW or width <= lines:
        return width > max(lines, _FEW)
    array = values()
    along_rows, along_columns = (max(map(regularity, a)) for a in (array, array.T))
    if along_rows == along_columns:
        raise InputError(
            f"it is not clear whether the {lines} rows are the samples, or the {width} columns.",
            "Give each column a heading, or start each row with a name.",
        )
    return along_rows > along_columns


def check_length(samples: int) -> None:
    if samples > _limits.TABLE_ROWS:
        cause = f"the table has more than {_limits.TABLE_ROWS} samples."
        raise InputError(cause, "Keep fewer.")
