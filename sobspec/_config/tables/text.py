"""A table from text: where its numbers start, how they are laid out, and what stands above them."""

import re
from cmath import isfinite
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._config.tables import cells, headings
from sobspec._config.tables.numerals import is_pair, looks_numeric, number
from sobspec._config.tables.table import Heading, Table, check_length, lies_in_rows
from sobspec._errors import InputError
from sobspec._expressions.text.spelling import quote

_HASH = r"#(?!N/A|[A-Z/0]+[!?])"  # but not #VALUE!
_COMMENT = re.compile(rf"\s*(?:{_HASH}|[%!@]|//|\(\*|```|;+ *[^\W\d_][^;]*$|[-=_+|: ]{{3,}}$)")
_REMARK = re.compile(rf"\s(?:{_HASH}|!|//|% *[^\W\d]).*")  # at the end of a row
_SPOILED = re.compile(r"\d|^(?:#.*|\W*(?:nan|n/?a|inf|infinity|null|none|))$", re.I)
_FRAGMENT = re.compile(r"[-+*×]|[eEdD][-+]?[0-9]+|\*?(?:im|[ijI])")  # of a number
_FACTOR = re.compile(r"\s*1\.0+e[-+][0-9]+ \*")  # MATLAB's, above a matrix that it displays
_NESTED_LIST = re.compile(r"\s*[\[{]\s*[\[{]")
_ABOVE = 200  # lines in which headings are looked for, and characters in one for each column
_SAMPLED = 200  # rows that show which columns hold numbers
_SURELY_ROWS = 8  # cells in a line, from which `columns` cannot mean that two lines are two samples


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def length(self) -> int:
        """Without the empty cells at its end."""
        return next((k for k in range(len(self.cells), 0, -1) if self.cells[k - 1]), 0)


def read_text(text: str, name: str, numbered: bool) -> Table:
    """`name` is for messages. `numbered` says that the user has picked columns by their numbers."""
    check_length(text.count("\n") // 3)  # at once, whatever the number of empty rows
    lines = _lines(text.replace("−", "-"), name)
    uncommented = {
        n: cells.unbracketed(_REMARK.sub("", line))
        for n, line in lines.items()
        if not _COMMENT.match(line)
    }
    delimiter = cells.find_delimiter(list(uncommented.values()))
    if delimiter is None:
        shown = list(uncommented.items())[len(uncommented) // 2 :][:1]
        raise InputError(
            f"{name} has no two columns of numbers"
            + "".join(f": line {n} reads {quote(line)}" for n, line in shown)
            + ".",
            "Give x and the value on each line, separated by a comma, a semicolon or spaces.",
        )
    block = _Block(
        [Row(n, cells.split(s, delimiter)) for n, s in uncommented.items()], delimiter, name
    )
    above = {n: line for n, line in lines.items() if n < block.rows[0].line}
    above = dict(list(above.items())[-_ABOVE:])
    table = block.by_columns(above)
    headed = any(sum(map(bool, heading.titles)) > 2 for heading in table.headings)
    return block.by_rows(above) if not headed and block.lies_in_rows(numbered) else table


def _lines(text: str, name: str) -> dict[int, str]:
    """The lines that hold anything, by their numbers."""
    if _NESTED_LIST.match(text):  # a row to a line, wherever the program broke them
        unbroken = text.replace("\\\n", "").replace("\n", " ")
        text = re.sub(r"(?<=[\]}]) *+,? *+(?=[\[{])", "\n", unbroken)
    lines = {n: line for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t;,|"[]{}')}
    last = next((n for n in reversed(lines) if not _COMMENT.match(lines[n])), 0)
    for n, line in lines.items():
        if line[-1] == "*" and _FACTOR.fullmatch(line):
            remedy = "Save the numbers in full, with writematrix or save -ascii."
            raise InputError("this is a factor of the numbers below.", remedy, place=f"{name}:{n}")
        if line.strip() == "&" and n < last:  # Grace's mark for the end of a set
            raise InputError("a second set of data starts here.", "Keep one.", place=f"{name}:{n}")
    return {n: line for n, line in lines.items() if line.strip() != "&"}


class _Block:
    """The rows of numbers, from the first of them to the end of the file."""

    def __init__(self, rows: list[Row], delimiter: str, name: str) -> None:
        self.delimiter, self.name = delimiter, name
        later = rows[len(rows) // 2 :]
        patterns = Counter(
            (tuple(k for k, cell in enumerate(row.cells) if looks_numeric(cell)), row.length)
            for row in later[:: len(later) // _SAMPLED + 1]
        )
        plausible = [pattern for pattern, _ in patterns.most_common() if len(pattern[0]) > 1]
        usual, self.width = plausible[0] if plausible else max(patterns)
        self.needed = max(usual) + 1  # cells in a row
        self.rows = rows[next((k for k, row in enumerate(rows) if self._is_data(row, usual)), 0) :]
        self.titled = self.width  # the columns that data or a heading account for
        check_length(len(self.rows))
        # A column with gaps holds numbers too, even if it is mostly gaps.
        self.numeric = [k for k in range(self.width) if k in usual or self._has_a_number(k)]

    def _has_a_number(self, index: int) -> bool:
        found = {row.cells[index] for row in self.rows if index < len(row.cells)}
        return any(number(cell) is not None for cell in found)

    def _is_data(self, row: Row, numeric: Sequence[int]) -> bool:
        """Whether the numbers start at this row, even with a bad cell. `Gain,5` is a title."""
        if len(row.cells) < self.needed:
            return False
        first, *rest = (row.cells[k] for k in numeric)
        others = any(number(cell) is not None for cell in rest)
        if number(first) is not None:
            return others or len(row.cells) <= self.width or row.length <= self.width
        return (others or all(map(looks_numeric, (first, *rest)))) and bool(_SPOILED.search(first))

    def fault(self, line: int, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, place=f"{self.name}:{line}")

    def by_columns(self, above: dict[int, str]) -> Table:
        longest = max(row.length for row in self.rows) if self.delimiter != " " else self.width
        found, remarks = self._headings(above, self.needed, longest, len(self.rows[0].cells))
        self.titled = max([self.width, *(len(heading.titles) for heading in found)])
        return Table(
            self.numeric,
            self._column,
            lambda k: f"{self.name}:{self.rows[k].line}",
            found,
            remarks,
            opening=self.rows[0].cells,
            between=self._between(above),
        )

    def _headings(
        self, above: dict[int, str], fewest: int, most: int, delimited: int = 0
    ) -> tuple[list[Heading], list[tuple[str, str]]]:
        """The lines with so many titles, and the others.

        A line with the delimiter of the rows may have `delimited` titles, for empty columns too.
        """
        found, remarks = [], []
        for n, line in above.items():
            text = headings.content(line[: _ABOVE * (most + 1)])
            allowed = max(most, delimited * (self.delimiter != " " and self.delimiter in text))
            readings = list(headings.readings(text, self.delimiter)) if line[0] != "@" else []
            if line[0] == '"' and self.rows[0].cells[0] == "1":  # R gives row names no title
                readings += [["", *titles] for titles in readings]
            fitting = [titles for titles in readings if fewest <= len(titles) <= allowed]
            if fitting and not headings.states_a_value(fitting[0]):
                found.append(Heading(f"{self.name}:{n}", fitting[0]))
            elif readings:
                remarks.append((f"{self.name}:{n}", text))
        if titles := headings.legend(list(above.values()), most):
            found.append(Heading(self.name, titles))
        return found, remarks

    def _between(self, above: dict[int, str]) -> str:
        """The place of the line above the rows, if it may be one of them with a spoiled cell."""
        if not above or _COMMENT.match(line := above[max(above)]):
            return ""
        written = [cell for cell in cells.split(line, self.delimiter) if cell]
        values = [number(cell) for cell in written]
        counts = {len(self.rows), len(self.rows) - 1, self.width}
        if len(values) > 1 and None not in values and counts.isdisjoint(values):
            cause = "this line has fewer numbers than the rows below."
            raise self.fault(
                max(above), cause, "Complete it, or start it with # if it is no sample."
            )
        partly = len(values) == self.width and set(values) - {None, 1}  # 1 may be a unit
        return f"{self.name}:{max(above)}" if partly else ""

    def _column(self, index: int) -> Array:
        for row in self.rows:
            if len(row.cells) != self.width or self.delimiter == " ":
                self._account_for(row, index)
        column = [(r.line, r.cells[index] if index < len(r.cells) else "") for r in self.rows]
        return self._numbers(column, f"in column {index + 1}")

    def _account_for(self, row: Row, index: int) -> None:
        """Refuse a row in which the cell at `index` may be shifted, or only part of a number."""
        spaced = self.delimiter == " "
        if any(map(looks_numeric, row.cells[self.titled :])):
            remedy = "Remove what is extra, and write decimals with a point and no separator."
            raise self.fault(row.line, "this row has more numbers than the others.", remedy)
        if spaced and index < len(row.cells) < self.needed and looks_numeric(row.cells[0]):
            cause = "a value is missing: this row has fewer numbers than the others."
            raise self.fault(row.line, cause, "Complete or remove the row.")
        following = row.cells[index + 1 : index + 3]
        if spaced and following not in ([], ["-"], ["*"]) and _FRAGMENT.fullmatch(following[0]):
            cause = f"{quote(' '.join(row.cells[index : index + 3]))} is not a number."
            raise self.fault(row.line, cause, "Write it as 1.5e-3, or as 1.5+2j if it is complex.")

    def lies_in_rows(self, numbered: bool) -> bool:
        def values() -> Array:
            rows = [[*row.cells, *[""] * self.needed] for row in self.rows]
            return np.array([[number(row[k]) for k in self.numeric] for row in rows], complex)

        labelled = self.numeric[0] == 1 and all(row.cells[0] for row in self.rows)
        if numbered and len(self.numeric) < _SURELY_ROWS:
            return False
        if labelled and len(self.rows) < len(self.numeric):
            return True
        return lies_in_rows((len(self.rows), len(self.numeric)), values)

    def by_rows(self, above: dict[int, str]) -> Table:
        start = self.numeric[0]
        check_length(self.width - start)

        def row(index: int) -> Array:
            line, found = self.rows[index]
            if (length := self.rows[index].length) != self.rows[0].length:
                cause = f"this row has {length} cells, and the first has {self.rows[0].length}."
                raise self.fault(line, cause, "Give as many values as points.")
            return self._numbers([(line, cell) for cell in found[start:length]], "in this row")

        labels = [" ".join(row.cells[:start]).rstrip(" :=") for row in self.rows]
        titles, remarks = self._headings(above, len(self.rows), len(self.rows))
        titles += [Heading(self.name, labels)] if start else []
        return Table(range(len(self.rows)), row, lambda _: self.name, titles, remarks, "row")

    def _numbers(self, found: list[tuple[int, str]], where: str) -> Array:
        values = []
        for line, cell in found:
            if (value := number(cell)) is None or not isfinite(value):
                cause = f"{quote(cell)} is not a finite number" if cell else "a value is missing"
                remedy = (
                    "Correct or remove the row, or start it with #. "
                    "Numbers have no unit, and no separator of thousands."
                )
                raise self.fault(line, f"{where}, {cause}.", remedy)
            values.append(value)
        if doubtful := _doubtful_mark(found, self.delimiter):
            remedy = "Save the numbers with a decimal point, and no separator of thousands."
            cause = f"the mark in {quote(doubtful[1])} may be for decimals or for thousands."
            raise self.fault(doubtful[0], cause, remedy)
        return np.array(values, complex)


def _doubtful_mark(found: list[tuple[int, str]], delimiter: str) -> tuple[int, str] | None:
    """A number such as 1,234 whose column does not show what the mark means."""
    commas = [item for item in found if "," in item[1] and not is_pair(item[1])]
    pairs = [item for item in found if is_pair(item[1])]
    points = [item for item in found if "." in item[1]]
    if pairs and (commas or not points):  # (0,25) is also how accountants write −0.25
        return pairs[0]
    if commas and points:
        return min(commas, points, key=len)[0]
    unusual = points if delimiter == ";" else commas
    grouped = all(re.fullmatch(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}", cell) for _, cell in unusual)
    return unusual[0] if unusual and grouped else None
