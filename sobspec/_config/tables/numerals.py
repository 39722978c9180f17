"""Real and complex numbers as spreadsheets, C, C++, Fortran, Julia, MATLAB, Mathematica and Python
write them."""

import re
from contextlib import suppress

from sobspec._expressions.text.spelling import plain

_LONGEST = 400  # characters: the %f of the largest double has 316

_DECIMAL = r"(?:[0-9]++(?:[.,][0-9]++|\.)?+|[.,][0-9]++)"
_PRECISION = r"(?:``?[0-9.]*+)?"  # Mathematica's, as in 1.5`16.
_EXPONENT = r"(?:(?:[edqf]|\*\^| ?[*x] ?10\^)(?:[-+]?[0-9]++|\([-+]?[0-9]++\)))"
# Fortran drops the letter to make room for a third digit, as in 5.19-125.
_BARE_EXPONENT = r"[0-9]*+\.[0-9]++[-+][0-9]{3}(?![0-9.,e])"
_HEXADECIMAL = r"0x[0-9a-f]++\.?[0-9a-f]*+p[-+]?[0-9]++"
_FRACTION = r"[1-9][0-9]*+//?[1-9][0-9]*+"
_UNSIGNED = rf"(?:{_HEXADECIMAL}|{_FRACTION}|{_BARE_EXPONENT}|{_DECIMAL}{_PRECISION}{_EXPONENT}?)"
IMAGINARY = rf"(?:{_UNSIGNED}\*?(?:im|[ij])|(?-i:(?:{_UNSIGNED} )?I))"

_PLAIN = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_REAL = re.compile(rf"[-+]?{_UNSIGNED}", re.I)
_SUM = re.compile(rf"(?:([-+]?{_UNSIGNED}) *(?=[-+]))?([-+]? *-?)({IMAGINARY})", re.I)
_PAIR = re.compile(r"(?:\(|complex[(\[]) *([^, ]+) *, *([^, ]+) *[)\]]", re.I)
_NUMPY = re.compile(r"np\.(?:float|int|complex)[0-9]+\((.*)\)")
_START = re.compile(r"[-+( ]*+[.,]?[0-9]|[-+]?(?:I|(?i:nan|inf|infinity))$|[Cc]omplex[(\[]|np\.")
_DATE_OR_CLOCK = re.compile(r"[0-9]{1,4}([-/.])\w{1,3}\1[0-9]{1,4}(?![0-9.,])|[0-9]{1,2}:[0-9]{2}")


def number(cell: str) -> complex | None:
    """The value of a cell, or None if it is no number. A comma in it counts as a decimal point."""
    if _PLAIN.fullmatch(cell):
        return float(cell)
    if len(cell) > _LONGEST:
        return None
    cell = wrapped[1] if (wrapped := _NUMPY.fullmatch(cell)) else cell
    cell = plain(cell)
    if (real := _real(cell)) is not None:
        return real
    # A bracket round a real number is not taken off: accountants mean a minus by it.
    if parts := _SUM.fullmatch(cell[1:-1] if cell[:1] + cell[-1:] == "()" else cell):
        first, signs, imaginary = parts.groups("0")
        real, size = _real(first), _real(imaginary.rstrip("* ijmIJM") or "1")
        imaginary_part = None if size is None else (-1) ** signs.count("-") * size
    elif parts := _PAIR.fullmatch(cell):
        real, imaginary_part = map(_real, parts.groups())
    else:
        return None
    return None if real is None or imaginary_part is None else complex(real, imaginary_part)


def _real(text: str) -> float | None:
    if not _REAL.fullmatch(text):
        return None
    text = text.lower()
    with suppress(OverflowError):
        if "p" in text:
            return float.fromhex(text)
        if "/" in text:
            numerator, denominator = re.split("/+", text)
            return int(numerator) / int(denominator)
        text = re.sub(rf"{_PRECISION}|[()]", "", text.replace(",", "."))
        return float(re.sub(r"[dqf]|\*\^| ?[*x] ?10\^|(?<=[0-9])(?=[-+])", "e", text))
    return None


def is_pair(cell: str) -> bool:
    """Whether the cell is a complex number as C++ and Fortran write it: (1.5,2)."""
    return cell[:1] in "(Cc" and _PAIR.fullmatch(cell) is not None and cell[-2] not in "ijmI"


def is_imaginary(cell: str) -> bool:
    """Whether the cell is written with an imaginary part alone."""
    return number(cell) is not None and re.fullmatch(f"[-+]?{IMAGINARY}", cell, re.I) is not None


def looks_numeric(cell: str) -> bool:
    """Whether the cell starts as a number does, so that it must not be passed over as a label."""
    return _START.match(cell) is not None and not _DATE_OR_CLOCK.match(cell)
