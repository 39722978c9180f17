"""What is wanted from a file, and what was found in it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from sobspec._arrays import Array
from sobspec._bases.pieces.span import Span
from sobspec._monitor.snapshot import Snapshot


class Request(NamedTuple):
    name: str  # of the unknown or the parameter
    key: str  # in the configuration
    coordinates: tuple[str, ...]
    time: str = "t"  # the name of the evolution variable
    initial: bool = False
    shared: bool = False  # the file is to give several unknowns, each by its name
    called: bool = False  # it is used as name(...), so its own variable does not matter
    whole: bool = False  # a grid need not be made a sum of products
    columns: Sequence[Any] | None = None
    t: float | None = None
    spans: Sequence[Span] = ()  # of the coordinates, for an initial value

    @property
    def variables(self) -> tuple[str, ...]:
        """What it may be a function of."""
        return self.coordinates if self.initial else (*self.coordinates, self.time)


# Gives the snapshot that is wanted from an earlier result, and the position of the unknown in it.
ResultReader: TypeAlias = Callable[[Path, Request], tuple[Snapshot, int]]


class Sampled(NamedTuple):
    """A function on a grid whose axes ascend."""

    variables: tuple[str, ...]
    axes: Sequence[Array]
    values: Array
    origins: Sequence[str]  # where in the file each axis was found, and then the values
