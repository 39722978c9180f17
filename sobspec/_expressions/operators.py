"""The linear operators of the language: what acts on a whole function, not on its values."""

from collections.abc import Callable
from typing import NamedTuple

from sobspec._expressions.tree import Node

OPERATORS = ("d", "multiplier")  # the ops that multiply each wave exp(ik·x) by a number
LINEAR = (*OPERATORS, "integral")  # the integral is linear too, but it gives a number
NONLOCAL = ("multiplier", "integral")


class Space(NamedTuple):
    """The coordinates, and for each the dimension in which it is a radius, or 0 if it is none."""

    coordinates: tuple[str, ...]
    radii: tuple[int, ...]

    @property
    def dimension(self) -> int:
        return sum(radius or 1 for radius in self.radii)

    @property
    def wave_numbers(self) -> tuple[str, ...]:
        return tuple(map(wave_number, self.coordinates))


class Multiplier(NamedTuple):
    """A Fourier multiplier on all of space: the value of a "multiplier" node.

    It is given by its `symbol` in the wave numbers, by its `kernel` in the coordinates, or by both.
    `text` is how it is written, with a place for its operand. `differentiated` has the functions
    whose derivatives were taken to make the kernel, each with its coordinate. If the kernel depends
    on the dimension, `in_space` gives the same operator in another space.
    """

    text: str
    space: Space
    symbol: Node | None = None
    kernel: Node | None = None
    differentiated: tuple[tuple[Node, str], ...] = ()
    in_space: "Callable[[Space], Multiplier] | None" = None

    def shown(self, operand: str = "...") -> str:
        return self.text.replace("{}", operand)


def wave_number(coordinate: str) -> str:
    return f"k{coordinate}"
