"""Which columns of a table are meant, and of what they are a function.

`columns` decides, else a heading that names them, else their order if there are only two. Each
line that matches the columns is a witness. The one that names most is believed, and the table is
refused if an equal one disagrees, or if the order of the numbers does.
"""

from collections.abc import Sequence
from enum import IntFlag
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from sobspec._config.tables import headings, samples
from sobspec._config.tables.numerals import is_imaginary
from sobspec._config.tables.request import Request, Sampled
from sobspec._config.tables.table import Heading, Regularity, Table, regularity
from sobspec._errors import InputError
from sobspec._expressions.text.spelling import quote, suggest

_INDEX = ("", "#", "index", "idx", "i", "n", "no", "no.", "nr", "row", "id", "unnamed: 0")
_CHOOSE = "Choose with columns: [1, 2], or [1, 2, 3] for x, real and imaginary part."


class Support(IntFlag):
    """What a heading names. The variable counts for more: a value's name may be a unit, as V is."""

    VALUE = 1
    VARIABLE = 2

    @classmethod
    def of(cls, variable: object, value: object) -> "Support":
        return cls(cls.VARIABLE * bool(variable) + cls.VALUE * bool(value))


class Choice(NamedTuple):
    """What one heading says."""

    columns: Sequence[int]  # the variable, and the value or its two parts. Empty if it cannot tell
    support: Support
    heading: Heading

    def title(self, column: int) -> str:
        return self.heading.titles[column] if column < len(self.heading.titles) else ""


def select(table: Table, request: Request) -> Sampled:
    table = table._replace(column=cache(table.column))
    choice = _believed(table, request)
    if request.columns is None:
        _check_unnamed(table, request, choice)
    x, *parts = map(table.column, choice.columns)
    _check_nothing_is_dropped(table, choice)
    variable = _variable(table, request, choice)
    if request.columns is None:
        _check_order(table, choice)
    x, values = samples.ordered(x, samples.joined(parts), table.place, table.opening)
    origins = [
        f"{table.unit} {k + 1}" + (f" {quote(choice.title(k))}" if choice.title(k) else "")
        for k in choice.columns
    ]
    return Sampled((variable,), [x], values, origins)


def _believed(table: Table, request: Request) -> Choice:
    # Of lines that say as much as each other, the nearest gives its titles.
    witnesses = [*reversed(table.headings), Heading("", ())]
    ask = _implied if request.columns is None else _listed
    choices = [ask(table, heading, request) for heading in witnesses]
    if request.columns is None:
        choices = [choice for choice in choices if not _is_refuted(table, choice)]
        best = max(choices, key=lambda choice: (choice.support, bool(choice.columns)))
    else:
        best = max(choices, key=lambda choice: (bool(choice.columns), choice.support))
    if not best.columns:
        raise _undecided(table, request, best)
    for other in choices:
        if other.support == best.support and other.columns and other.columns != best.columns:
            cause = f"this heading and the one at {other.heading.place} disagree on the columns."
            raise InputError(
                cause, "Remove one, or give `columns` as numbers.", "", best.heading.place
            )
    return best


def _is_refuted(table: Table, choice: Choice) -> bool:
    """Whether the numbers show that the line is a title, as `u profile` is above x and u."""
    half = choice.support in (Support.VALUE, Support.VARIABLE)
    swapped = list(choice.columns) == list(table.numeric)[::-1]
    return half and swapped and _ranks(table, choice) == (Regularity.NONE, Regularity.EVEN)


def _ranks(table: Table, choice: Choice) -> tuple[Regularity, ...]:
    return tuple(regularity(table.column(k)) for k in choice.columns[:2])


def _listed(table: Table, heading: Heading, request: Request) -> Choice:
    """The columns that the user has chosen."""
    found = [_find(item, heading.titles, request) for item in request.columns or ()]
    columns = [matches[0] for matches in found if len(matches) == 1 and matches[0] in table.numeric]
    support = Support.of(
        any(headings.variable(title, request.variables) for title in heading.titles),
        headings.named(heading.titles, request.name, any_case=False),
    )
    complete = len(set(columns)) == len(found) <= 3
    return Choice(columns if complete else (), support, heading)


def _find(item: Any, titles: Sequence[str], request: Request) -> list[int]:
    if type(item) is int or (str(item).isdecimal() and str(item) not in titles):
        return [int(str(item)[:9]) - 1]
    same = [
        k for k, title in enumerate(titles) if headings.variable(title, request.variables) == item
    ]
    return headings.named(titles, str(item)) or same


def _implied(table: Table, heading: Heading, request: Request) -> Choice:
    """The columns that a heading points to."""
    titles = heading.titles
    meanings = {k: headings.variable(title, request.variables) for k, title in enumerate(titles)}
    own = headings.named(titles, request.name, any_case=False)
    axes = [k for k, meaning in meanings.items() if meaning and k not in own]
    names = "".join(map(headings.name, titles))
    one_case = bool(axes) and (names.isupper() or names.islower())
    values = headings.value_columns(titles, request.name, one_case)
    support = Support.of(axes, values)
    if not set(table.numeric).issuperset(values or ()) or values is None:
        return Choice((), support, heading)
    rest = [k for k in table.numeric if k not in values]
    if len(table.numeric) > 2 and _is_index(table, rest[0], titles):
        rest = rest[1:]
    if len(axes) > 1 and values:  # as the t of a table of one time
        axes = [k for k in axes if k in rest and np.ptp(table.column(k).real)]
    elif len(axes) > 1 and len(rest) == 2:  # as a path x(t)
        axes = axes[:1]
    axes = axes or rest[: 1 if len(rest) == 2 - bool(values) else 0]
    others = [k for k in rest if k not in axes]
    values = values or (others if len(others) == 1 else [])
    complete = len(axes) == 1 and axes[0] in rest and values
    return Choice([*axes, *values] if complete else (), support, heading)


def _is_index(table: Table, column: int, titles: Sequence[str]) -> bool:
    """Whether the column only numbers the rows, and its title says so."""
    if column or not titles or titles[0].lower() not in _INDEX:
        return False
    numbers = table.column(0)
    return bool((numbers == numbers.real.round()).all()) and len(set(numbers)) == len(numbers)


def _undecided(table: Table, request: Request, best: Choice) -> InputError:
    units, titles = f"{table.unit}s", [title for title in best.heading.titles if title]
    listed = ", ".join(quote(title) for title in titles[:12])
    about = f" They are headed {listed}." if titles else ""
    for place, text in table.remarks[-1:] if not titles else ():
        about = f" The line {place}, {quote(text)}, does not give each of them one name."
    cause = f"the table has {len(table.numeric)} {units} of numbers.{about}"
    if request.columns is None:
        commas = "" if titles else " Decimal commas need semicolons between the columns."
        return InputError(cause, _CHOOSE + commas)
    key = f"{request.key}.columns"
    for item in request.columns:
        found = _find(item, best.heading.titles, request)
        if len(found) != 1 or found[0] not in table.numeric:
            hint = suggest(str(item), [quote(headings.name(t))[1:-1] for t in titles], "headings")
            fault = "names several columns" if len(found) > 1 else "is not a column of numbers"
            remedy = f"{hint} Or give numbers: {units} count from 1.".strip()
            return InputError(f"{quote(item)} {fault}: {cause}", remedy, key)
    return InputError("a column is named twice, or there are more than three.", _CHOOSE, key)


def _check_unnamed(table: Table, request: Request, choice: Choice) -> None:
    """Refuse to go by position below a line that is meant to name the columns, but does not fit."""
    for place, text in table.remarks if not choice.support else ():
        if titles := headings.stray_names(text, request.variables, request.name):
            raise InputError(
                f"this heading has {len(titles)} names, "
                f"and the table has {len(table.numeric)} {table.unit}s of numbers.",
                f"Give each one name, with any unit in brackets. Or: {_CHOOSE}",
                place=place,
            )


def _check_nothing_is_dropped(table: Table, choice: Choice) -> None:
    if table.between and choice.support and choice.heading.place != table.between:
        remedy = "Correct it, or start it with # if it is no sample."
        raise InputError(
            "this row below the heading is not all numbers.", remedy, "", table.between
        )
    following = choice.columns[-1] + 1
    for cell in table.opening[following : following + 1]:
        if is_imaginary(cell) and not choice.title(following) and following not in choice.columns:
            cause = f"{quote(cell)} seems to be the imaginary part of the value before it."
            raise InputError(cause, "Add its column to `columns`.", place=table.place(0))


def _check_order(table: Table, choice: Choice) -> None:
    """Refuse a choice that the numbers speak against: the less a heading says, the sooner."""
    (first, second), (x, value) = choice.columns[:2], _ranks(table, choice)
    if first < second:
        doubtful = x < value and Support.VARIABLE not in choice.support
    elif choice.support == Support.VARIABLE | Support.VALUE:
        doubtful = (x, value) == (Regularity.NONE, Regularity.EVEN)
    else:
        doubtful = x <= value != Regularity.NONE
    if doubtful:
        raise InputError(
            f"it is not clear which {table.unit} is the variable: the numbers in {table.unit} "
            f"{second + 1} are ordered at least as evenly as those in {table.unit} {first + 1}.",
            f"Choose with columns: [{second + 1}, {first + 1}] or [{first + 1}, {second + 1}], "
            "the variable first.",
        )


def _variable(table: Table, request: Request, choice: Choice) -> str:
    """The one that the heading names, or else the first coordinate, if nothing hints otherwise."""
    title, first = choice.title(choice.columns[0]), request.variables[0]
    if found := headings.implied_variable(title, request.variables):
        return found
    if not request.initial and not request.called:
        if len(request.coordinates) > 1 and headings.is_distance(title):
            name, squares = request.name, " + ".join(f"{x}^2" for x in request.coordinates)
            raise InputError(
                f"{quote(title)} is no coordinate, and leaves open what {name} depends on.",
                f"Write {name}(sqrt({squares})) or {name}({first}) where it is used.",
                place=choice.heading.place,
            )
        for place, text in _hints_of_evolution(table, request, choice.columns[0])[-1:]:
            name, time = request.name, request.time
            raise InputError(
                f"{quote(text)} leaves open whether {name} depends on {first} or on {time}.",
                f"Head the {table.unit} {first} or {time}, or write {name}({first}) or "
                f"{name}({time}) where it is used.",
                place=place,
            )
    return first


def _hints_of_evolution(table: Table, request: Request, column: int) -> list[tuple[str, str]]:
    """The lines and titles which suggest the evolution variable, and not the first coordinate."""
    time, timeless = request.time, request.variables[0] != "t"
    lines = [*((h.place, " ".join(h.titles)) for h in table.headings), *table.remarks]
    titles = [(h.place, h.titles[column]) for h in table.headings if column < len(h.titles)]
    hints = [line for line in lines if timeless and headings.speaks_of_time(line[1])]
    hints += [line for line in lines if time != "t" and headings.speaks_of(line[1], time)]
    hints += [line for line in table.remarks if headings.stray_names(line[1], [time], request.name)]
    return hints + [title for title in titles if timeless and headings.suggests_time(title[1])]
