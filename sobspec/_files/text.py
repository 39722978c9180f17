"""Users' text made safe to show."""


def printable(text: object) -> str:
    """The text with control and format characters written out, so that a terminal obeys none."""
    return "".join(
        c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode()
        for c in str(text)
    )


def one_line(text: object, most: int = 200) -> str:
    """Printable, on one line, and cut short if it is long."""
    line = printable(" ".join(str(text)[: 20 * most].split()))
    return line if len(line) <= most else line[: most - 1] + "…"


def cell(text: object) -> str:
    """Text that a spreadsheet will not take for a formula."""
    line = one_line(text)
    return "'" + line if line.startswith(("=", "+", "-", "@")) else line


def number(value: complex, digits: int = 6) -> str:
    if not value.imag:
        return f"{value.real:.{digits}g}"
    return f"{value.real:.{digits}g}{value.imag:+.{digits}g}i"
