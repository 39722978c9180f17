"""Columns of numbers from text as spreadsheets save it, or from .npy."""

import csv
import re
from cmath import isfinite
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sobspec import _limits
from sobspec._arrays import Array
from sobspec._config.decoding import decode
from sobspec._errors import InputError
from sobspec._expressions.spelling import quote

_DELIMITERS = "\t;,| "
_REAL = r"(?:[0-9]+(?:[.,][0-9]+|\.)?|[.,][0-9]+)(?:[ed][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"[-+]?{_REAL}|\(?(?:[-+]?{_REAL} ?(?=[-+]))?[-+]? ?{_REAL}[ij]\)?", re.I)
_COMMENT = re.compile(r"\s*(?!#(?:N/A|[A-Z/0]+[!?]))(?:[#%!]|```)")  # but not #VALUE!
_SPOILED = re.compile(r"\d|^(?:#.*|\W*(?:nan|n/?a|inf|infinity|null|none|))$", re.I)
_CLEAN = str.maketrans(",dDiI", ".eejj", " ")


class Columns(NamedTuple):
    numeric: list[int]  # the positions of the columns of numbers
    headings: list[list[str]]  # the rows above the numbers, nearest first
    column: Callable[[int], Array]


def read_columns(path: Path, data: bytes, key: str) -> Columns:
    if data.startswith(b"\x93NUMPY"):
        return _from_npy(path, key)
    return _from_text(decode(data, str(path), key), quote(path, 200)[1:-1], key)


def _check_length(rows: int, key: str) -> None:
    if rows > _limits.TABLE_ROWS:
        raise InputError(
            f"the table has more than {_limits.TABLE_ROWS} rows.", "Keep fewer samples.", key
        )


def _from_npy(path: Path, key: str) -> Columns:
    remedy = "Save it as numpy.save(name, numpy.column_stack([x, values]))."
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception:  # NumPy's reader of headers fails in many ways
        raise InputError(f"{quote(path)} is damaged, or holds objects.", remedy, key) from None
    names = list(array.dtype.names or ())
    if array.ndim == 2 and len(array) <= 3 < array.shape[1]:
        array = array.T
    _check_length(len(array) if array.ndim else 0, key)
    columns = [array[n] for n in names] or (list(array.T[:1000]) if array.ndim == 2 else [])
    if len(columns) < 2 or any(c.ndim != 1 or c.dtype.kind not in "iufc" for c in columns):
        raise InputError(f"{quote(path)} does not hold columns of numbers.", remedy, key)

    def column(index: int) -> Array:
        values = np.array(columns[index], complex)
        if len(bad := np.flatnonzero(~np.isfinite(values))):
            raise InputError(f"row {bad[0]} of {quote(path)} is not finite.", "Remove it.", key)
        return values

    return Columns(list(range(len(columns))), [names], column)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = re.findall(r'"[^"]*"|\S+', line) if '"' in line else line.split()
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip(" \t\"'") for cell in cells]


def _is_number(cell: str) -> bool:
    return len(cell) < 100 and _NUMBER.fullmatch(cell) is not None


def _layout(lines: Sequence[str]) -> tuple[str, tuple[int, ...], int]:
    """The delimiter that finds most numbers, their usual positions, and the usual row length."""
    best = 0.0
    found: tuple[str, tuple[int, ...], int] = ("", (), 0)
    for delimiter in _DELIMITERS:
        score, patterns = 0.0, Counter[tuple[tuple[int, ...], int]]()
        for line in lines[:: len(lines) // 100 + 1]:
            cells = _cells(line, delimiter)
            numeric = tuple(k for k, cell in enumerate(cells) if _is_number(cell))
            if len(numeric) > 1:
                score += len(numeric) / sum(map(bool, cells))
                patterns[numeric, _length(cells)] += 1
        if score > best:
            best, found = score, (delimiter, *patterns.most_common(1)[0][0])
    return found


def _length(cells: list[str]) -> int:
    return max((k + 1 for k, cell in enumerate(cells) if cell), default=0)


def _is_data(cells: list[str], numeric: tuple[int, ...], length: int) -> bool:
    """Whether the numbers start at this row, even with a bad cell. `Gain,5` is still a title."""
    if len(cells) < length:
        return False
    first, *rest = (cells[k] for k in numeric)
    return _is_number(first) or (any(map(_is_number, rest)) and bool(_SPOILED.search(first)))


def _from_text(text: str, name: str, key: str) -> Columns:
    _check_length(text.count("\n") // 3, key)  # at once, whatever the number of empty rows
    numbered = enumerate(text.replace("−", "-").split("\n"), 1)
    lines = {n: line for n, line in numbered if line.strip(' \t;,|"')}
    if max(map(len, lines.values()), default=0) > _limits.TABLE_LINE:
        raise InputError(
            f"{name} has a line of more than {_limits.TABLE_LINE} characters.",
            "Put each sample on a line of its own, and remove the columns that are not needed.",
            key,
        )
    comments = {n for n, line in lines.items() if _COMMENT.match(line)}
    _check_length(len(lines) - len(comments) - 20, key)
    delimiter, numeric, length = _layout([s for n, s in lines.items() if n not in comments])
    if not delimiter:
        raise InputError(
            f"{name} has no two columns of numbers.",
            "Give x and the value on each line, separated by a comma, a semicolon or spaces.",
            key,
        )
    headings: list[list[str]] = []
    rows: dict[int, list[str]] = {}
    for n, line in lines.items():
        cells = _cells(line.lstrip("#%! ") if n in comments else line.partition(" #")[0], delimiter)
        if n not in comments and (rows or _is_data(cells, numeric, length)):
            rows[n] = cells
        if not rows:
            headings = [cells, *headings[:9]]
    _check_length(len(rows), key)

    def fault(line: int, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, key, f"{name}:{line}")

    def column(index: int) -> Array:
        cells = {n: row[index] if index < len(row) else "" for n, row in rows.items()}
        values = []
        for n, cell in cells.items():
            if not _is_number(cell) or not isfinite(value := complex(cell.translate(_CLEAN))):
                cause = f"{quote(cell)} is not a finite number" if cell else "a value is missing"
                remedy = "Correct or remove the row. Numbers have no separator of thousands."
                raise fault(n, f"in column {index + 1}, {cause}.", remedy)
            if any(map(_is_number, rows[n][length:])) and delimiter in ", ":
                remedy = "Write decimals with a point, and no separator of thousands."
                raise fault(n, "this row has more numbers than the others.", remedy)
            values.append(value)
        if (line := _doubtful(cells, delimiter)) is not None:
            remedy = "Save the numbers with a decimal point, and no separator of thousands."
            raise fault(line, f"{quote(cells[line])} may be a decimal or thousands.", remedy)
        return np.array(values, complex)

    return Columns(list(numeric), headings, column)


def _doubtful(cells: dict[int, str], delimiter: str) -> int | None:
    """The line of a number such as 1,234 whose column does not show what the mark means."""
    commas = [n for n, cell in cells.items() if "," in cell]
    points = [n for n, cell in cells.items() if "." in cell]
    if commas and points:
        return min(commas, points, key=len)[0]
    unusual = points if delimiter == ";" else commas
    grouped = all(re.fullmatch(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}", cells[n]) for n in unusual)
    return unusual[0] if unusual and grouped else None
