"""The text above a table: which of it names the columns, and what the names mean."""

import re
from collections.abc import Iterator, Sequence

from sobspec._config.tables import cells
from sobspec._config.tables.numerals import looks_numeric, number
from sobspec._expressions.text.spelling import plain, synonyms

_MARKS = re.compile(r"^ *(?:[#%!;]|//|\(\*)+ *|\*\) *$")
_INTRODUCTION = re.compile(
    r"\s*(?:(?:col(?:umn)?s?|rows|variables|names|format) *[:=]|fields\b:?)", re.I
)
_NUMBERED = re.compile(r"^(?:[0-9]{1,3}[:.]|[(\[][0-9]{1,3}[)\]]) *(?=[^\W\d])")  # 1:x, [2] u
_LEGEND = re.compile(
    r"(?:(?:col(?:umn)?|row)\.? *#?([0-9]{1,3})\b *[:=-]?|([0-9]{1,3}) *[:)]) *(.+)", re.I
)
_GRACE = re.compile(
    r'@ *(?:(xaxis +label)|(yaxis +label)|(?:s|legend +string +)([0-9]+)\b).*?"(.+)"'
)
_PROSE = re.compile(
    r"(?:^|\s)(?:(?:of|the|at|vs\.?|versus|against|along|as|is|are|for|and|with|from|by|to|on|over|not"
    r"|only|(?:in)?dependent|=)\s|(?:only|(?:in)?dependent)$)|[^\W\d]:\s"
)
_UNIT = re.compile(r"\s*(?:[(\[{<]|/|,|\sin\s)\s*")
_PARTS = {"re": 0, "real": 0, "im": 1, "imag": 1, "imaginary": 1}
_TIME = ("time", "times")
_DISTANCE = ("r", "radius", "distance", "separation")
_POSITION = ("position", "pos", "distance", "coordinate")
_TIME_UNITS = re.compile(r"[afpnuµμm]?s|secs?|(?:[a-z]+)?seconds?|min|minutes?|h|hours?|days?|yr")
_OF_TIME = re.compile(r"\b(?:of|vs\.?|versus|against|over) +(?:[Tt]ime|t)\b(?! *=)|\w[(\[]t[)\]]")
_SYMBOL = 3  # the most letters in a name that is taken for a symbol and not for a word


def content(line: str) -> str:
    """A line without its comment marks, or a word such as `Columns:` in front."""
    line = _MARKS.sub("", line)
    return line[found.end() :] if (found := _INTRODUCTION.match(line)) else line


def readings(text: str, delimiter: str) -> Iterator[list[str]]:
    """The ways to split a line into titles, likeliest first. Its delimiter may be its own."""
    prose = _is_prose(text)
    for other in dict.fromkeys(delimiter.strip(" ") + cells.DELIMITERS[:-1]):
        if other in text and (other in (delimiter, "\t") or not prose):
            yield _titles(cells.split(text, other))
    yield _titles(re.split(r"\s{2,}", text.strip()))
    if not prose:
        joined = _with_units([word for word in cells.words(text) if word.strip(cells.DELIMITERS)])
        yield _titles(joined)
        yield _titles(_with_parts(joined))


def _is_prose(text: str) -> bool:
    return _PROSE.search(re.sub(r'"[^"]*"|\([^()]*\)|\[[^\[\]]*\]', "", text)) is not None


def states_a_value(titles: Sequence[str]) -> bool:
    """Whether the words are like `time 0.5` or `step = 1 ms`. But `t 300 400` is a heading."""
    numbers = [number(title) is not None for title in titles[1:]]
    assigns = any(title.endswith((":", "=")) for title in titles[:-1])
    return assigns or (any(numbers[:1]) and (len(numbers) == 1 or not all(numbers)))


def _titles(parts: Sequence[str]) -> list[str]:
    titles = [_NUMBERED.sub("", part.strip(" \t\"',;")) for part in parts]
    while titles and not titles[-1]:
        titles.pop()
    return titles


def _with_units(words: Sequence[str]) -> list[str]:
    """`x (nm)`, `x [nm]`, `x / nm` and `x in nm` are one title each."""
    joined: list[str] = []
    for before, word in zip(["", *words], words, strict=False):
        if joined and (word[0] in "([{</" or "in" in (word, before) or before == "/"):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def _with_parts(titles: Sequence[str]) -> list[str]:
    """`Re u` is one title."""
    joined: list[str] = []
    for title in titles:
        if joined and joined[-1].lower() in _PARTS and title.lower() not in _PARTS:
            joined[-1] += f" {title}"
        else:
            joined.append(title)
    return joined


def legend(lines: Sequence[str], width: int) -> list[str]:
    """Titles that are given a line each: `# column 2: u`, or the labels of a Grace (.xvg) file."""
    titles: dict[int, str] = {}
    for line in lines:
        if found := _GRACE.match(line):
            x_axis, y_axis, curve, title = found.groups()
            if not y_axis:
                titles[0 if x_axis else int(curve[:9]) + 1] = title
            elif width == 2:
                titles.setdefault(1, title)
        elif found := _LEGEND.fullmatch(_MARKS.sub("", line).strip()):
            titles[int(found[1] or found[2]) - 1] = found[3]
    fits = titles and all(0 <= k < width for k in titles)
    return [titles.get(k, "") for k in range(width)] if fits else []


def name(title: str) -> str:
    """The title without its unit."""
    return _UNIT.split(title.strip("$"), 1)[0].lstrip("\\").strip("$ ")


def named(titles: Sequence[str], wanted: str, any_case: bool = True) -> list[int]:
    """The positions of the titles that match best: in full, without a unit, or in another case."""
    names = [name(title) for title in titles]
    tests = [
        [title == wanted for title in titles],
        [n == wanted or bool(synonyms(wanted, [n])) for n in names],
        [any_case and _alike(n, wanted) for n in titles],
        [any_case and _alike(n, wanted) for n in names],
    ]
    return next(([k for k, fits in enumerate(test) if fits] for test in tests if any(test)), [])


def _alike(first: str, second: str) -> bool:
    """Equal but for case. T is a temperature or a period, and never the time t."""
    return plain(first).lower() == plain(second).lower() != "t"


def variable(title: str, variables: Sequence[str]) -> str | None:
    """The coordinate, or t, that the title stands for."""
    word = name(title)
    found = [v for v in variables if word == v or synonyms(v, [word])]
    found += [v for v in variables if _alike(word, v) or (v == "t" and word.lower() in _TIME)]
    coordinates = [v for v in variables if v != "t"]
    if len(coordinates) == 1 and word.lower() in _POSITION:
        found += coordinates
    return found[0] if found else None


def implied_variable(title: str, variables: Sequence[str]) -> str | None:
    """The same for a column that is known to hold the variable: `t_fs` or `Elapsed time`."""
    words = re.split(r"[\s_.]+", name(title))
    found = [variable(part, variables) for part in (title, words[0], words[-1])]
    return next(filter(None, found), None)


def _part(title: str) -> tuple[int, str] | None:
    """0 for a real part or 1 for an imaginary one, and of what: `Re(u)`, `u_imag`, `re`."""
    spaced = re.sub(r"(?<=^Re|^Im)(?=[A-Zψ])|(?<=[a-z])(?=(?:Re|Im)$)", " ", title)
    words = [w for w in re.findall(r"[^\W_]+", spaced) if w.lower() not in ("part", "of")]
    for k, word in enumerate(words):
        if word.lower() in _PARTS:
            return _PARTS[word.lower()], "_".join(words[:k] or words[1:2])
    return None


def value_columns(titles: Sequence[str], wanted: str, one_case: bool = False) -> list[int] | None:
    """The position of the value, or of its two parts. Empty if none is named, None if several.

    One letter in another case is another quantity, as v is to V, unless all are in `one_case`.
    """
    owners: dict[str, tuple[list[int], list[int]]] = {}
    whole = named(titles, wanted, any_case=len(wanted) > 1)
    for k, title in enumerate(titles):
        if (found := _part(title)) and title != wanted:
            owner = wanted if not found[1] or named([found[1]], wanted) else found[1]
            owners.setdefault(owner, ([], []))[found[0]].append(k)
    real, imaginary = owners.get(wanted, ([], []))
    pair = [[k for parts in owners.values() for k in parts[which]] for which in (0, 1)]
    if not whole and len(pair[0]) == len(pair[1]) == 1:  # under any name, as psi for u
        real, imaginary = pair
    elif not whole and one_case:
        whole = named(titles, wanted)
    real = (real or whole) if imaginary else whole
    if len(real) > 1 or len(imaginary) > 1:
        return None
    return real and real + imaginary


def is_distance(title: str) -> bool:
    return name(title).lower() in _DISTANCE


def suggests_time(title: str) -> bool:
    """Whether a title that names no variable may still mean the time: `T`, or `delay (ps)`."""
    unit = _UNIT.split(title, 1)[1:] or re.split(r"[\s_]", title)[1:][-1:]
    return name(title) == "T" or any(_TIME_UNITS.fullmatch(u.strip(")]}> ")) for u in unit)


def speaks_of_time(text: str) -> bool:
    """Whether a line says that something is a function of time, or starts as its heading would."""
    words = re.split(r"[\s,;|]+", text.strip())
    starts = len(words) > 1 and variable(words[0], ["t"]) is not None
    # `time,300` may be a heading or a remark, and `time 0.5` is a remark.
    listing = not _is_prose(text) and not any(map(looks_numeric, text.split()[1:]))
    return bool(_OF_TIME.search(text)) or (listing and starts)


def speaks_of(text: str, variable: str) -> bool:
    """The same for an evolution variable of another name, which is often a distance."""
    words = "|".join((variable, *_POSITION))
    pattern = (
        rf"(?:^|\b(?:of|vs\.?|versus|against|over|along) +)(?:{words})\b(?! *=)|\w\({variable}\)"
    )
    return re.search(pattern, text.strip(), re.I) is not None


def stray_names(text: str, variables: Sequence[str], value: str) -> list[str]:
    """The titles of a line that lists a variable among symbols or after `value`."""
    for titles in readings(text, " ") if not _is_prose(text) else ():
        symbols = [
            title
            for title in titles
            if variable(title, variables)
            or named([title], value)
            or _part(title)
            or (name(title).isidentifier() and len(name(title)) <= _SYMBOL)
        ]
        axes = [k for k, title in enumerate(titles) if variable(title, variables)]
        if axes and (1 < len(titles) == len(symbols) or named(titles[: axes[0]], value)):
            return titles
    return []
