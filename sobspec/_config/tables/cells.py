"""Lines of text into cells."""

import re
from collections.abc import Sequence

from sobspec._config.tables.numerals import IMAGINARY, looks_numeric, number

DELIMITERS = "\t;|, "  # in order of preference; the last stands for any white space
_SAMPLED_LINES, _SAMPLED_CHARACTERS = 100, 2000  # enough to show the delimiter of any table

# What no delimiter splits. The bound keeps the work on unclosed brackets linear.
_ENCLOSED = r'"[^"]{0,500}+"|\([^()]{0,500}+\)|\[[^\[\]]{0,500}+\]'
_FIELDS = {
    delimiter: re.compile(rf"[{delimiter}]((?:{_ENCLOSED}|[^{delimiter}])*+)")
    for delimiter in DELIMITERS[:-1]
}
_WORD = rf"(?:{_ENCLOSED}|\S)++"
_WORDS = re.compile(_WORD)
# `1 + 2i` is one cell. So is `1 +2i`, unless that is all of the line, and 1 the coordinate.
_SPACED_SUM = re.compile(
    rf"(?:(?!^\S++ ++\S++$)\S++ ++[-+]|\S++(?:(?<=[-+])| ++[-+]) ++-?){IMAGINARY}(?!\S)|{_WORD}",
    re.I,
)
# Fortran's fields of fixed width touch where a sign fills one: 8.00E+00-1.84E-15.
_FIELD = r"[0-9]*+\.[0-9]++(?:[EeDd][-+][0-9]++|[-+][0-9]{3}(?![0-9.]))?+"
_TOUCHING = re.compile(rf"[-+]?{_FIELD}(?:-{_FIELD})++")
_MAY_TOUCH = re.compile(r"[0-9]-[0-9]*+\.")
_LIST = re.compile(r"[\[{][\[{\s]*+(?=[-+.(0-9\"'])(.*[^\]},;\s])\s*+[\]}]([\]},;\s]*+)")
_MATRIX_ROW = re.compile(r"(?:\w+ *= *\[)?([^\s;\[\]]++\s[^;\[\]]++)\]?;")  # MATLAB's and Julia's
_TUPLE = re.compile(r"\(([^()]*+(?:\([^()]*+\)[^()]*+)*+)\),?")


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without their quotes and the space round them."""
    enclosed = '"' in line or "(" in line or "[" in line
    if delimiter != " ":
        cells = _FIELDS[delimiter].findall(delimiter + line) if enclosed else line.split(delimiter)
    elif enclosed or re.search("[ijI]", line):
        cells = _SPACED_SUM.findall(line.strip())
    else:
        cells = line.split()
    if delimiter == " " and _MAY_TOUCH.search(line):
        cells = [part for cell in cells for part in _parted(cell)]
    return [cell.strip(" \t\"'") for cell in cells]


def words(line: str) -> list[str]:
    """The parts between spaces, where quotes and brackets hold theirs together."""
    return _WORDS.findall(line)


def _parted(cell: str) -> list[str]:
    return re.findall(rf"[-+]?{_FIELD}", cell) if _TOUCHING.fullmatch(cell) else [cell]


def unbracketed(line: str) -> str:
    """A row without the brackets of a list or a tuple, such as Mathematica's {1, 2}."""
    content = line.strip()
    if found := _MATRIX_ROW.fullmatch(content):
        return found[1]
    if found := _TUPLE.fullmatch(content):
        return found[1]
    if found := _LIST.fullmatch(content):
        return found[1] + "]" * (found[1].count("[") - found[1].count("]"))  # of Complex[1, 2]
    return line


def find_delimiter(lines: Sequence[str]) -> str | None:
    """The one under which most lines have several numbers, and nothing half like a number."""
    later = lines[len(lines) // 2 :]  # below any titles
    sample = [line[:_SAMPLED_CHARACTERS] for line in later[:: len(later) // _SAMPLED_LINES + 1]]

    def score(delimiter: str) -> tuple[int, int]:
        clean = plausible = 0
        for line in sample:
            cells = split(line, delimiter)[: -1 if len(line) == _SAMPLED_CHARACTERS else None]
            if len(numeric := list(filter(looks_numeric, cells))) > 1:
                plausible += 1
                clean += all(number(cell) is not None for cell in numeric)
        return clean, plausible

    scores = {delimiter: score(delimiter) for delimiter in DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    return best if any(scores[best]) else None
