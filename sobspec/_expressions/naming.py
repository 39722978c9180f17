"""The user's names for the coordinates and the evolution variable, and the solver's.

In a tree, and so in all of the solver and its messages, the evolution variable is "t". A user may
call it z, say, and may then call a coordinate t. Such a coordinate gets a stand-in. Names are
changed on the way in by `Scope`, and on the way out by `Naming.shown`.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from sobspec._errors import InputError
from sobspec._expressions.tree import Node
from sobspec._expressions.vocabulary import split_derivative

# An italic t. No name of the user's can hold it, since `spelling.plain` makes it upright.
_STAND_IN = "\N{MATHEMATICAL ITALIC SMALL T}"
_WORD = re.compile(r"(?<![\w'])[^\W\d]\w*")
_JOINED = ("t", "dt", "λt")  # the words of a message that end in the variable


class Naming(NamedTuple):
    """The user's names."""

    coordinates: tuple[str, ...]
    time: str = "t"

    @property
    def variables(self) -> tuple[str, ...]:
        """The coordinates, and last the evolution variable."""
        return (*self.coordinates, self.time)

    @property
    def axes(self) -> tuple[str, ...]:
        """The coordinates as trees name them."""
        return self.coordinates if self.time == "t" else tuple(map(self.inner, self.coordinates))

    def inner(self, name: str) -> str:
        """What a tree calls this variable."""
        return "t" if name == self.time else _STAND_IN if name == "t" else name

    def marked(self, syntax: Node) -> Node:
        """The user's syntax, to be quoted in a message of the solver's: its t is not the time."""
        if self.time == "t":
            return syntax
        op, args, value = syntax
        if op in ("symbol", "call"):
            value = _with_time(value, self.coordinates, _STAND_IN, self.time)
        return Node(op, tuple(map(self.marked, args)), value)

    def shown(self, text: str) -> str:
        """A message of the solver's, in the user's names."""
        if self.time == "t":
            return text
        text = _WORD.sub(lambda word: _with_time(word[0], self.axes, self.time), text)
        return text.replace(_STAND_IN, "t")

    @contextmanager
    def showing(self) -> Iterator[None]:
        """A context for the solver, whose InputError comes out in the user's names."""
        try:
            yield
        except InputError as error:
            error.args = error.cause, error.remedy = tuple(
                map(self.shown, (error.cause, error.remedy))
            )
            error.key = error.key.replace(_STAND_IN, "t")
            raise


def _with_time(word: str, coordinates: tuple[str, ...], new: str, *others: str) -> str:
    """The word with a new name for t, if it is t itself or a derivative such as u_xt."""
    if word in _JOINED:
        return word[:-1] + new
    base, directions = split_derivative(word, (*coordinates, *others, "t"))
    if "t" not in directions:
        return word
    return f"{_with_time(base, coordinates, new, *others)}_" + "".join(
        new if name == "t" else name for name in directions
    )
