"""What every method offers."""

from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

from sobspec._arrays import Array

_T = TypeVar("_T")


class Step(NamedTuple):
    states: Array  # (batch, unknowns, n₁, ..., n_d), at the end of the step
    visited: Array | None = None  # states that the first of the batch passed on its way


class Stepper(Protocol):
    order: int  # 0 where there is no error in time

    def __call__(self, states: Array, t: float, h: float) -> Step:
        """Advance a batch of states. A SolveError if that cannot be done with this step."""


class Recent(Generic[_T]):
    """What was built for the last few step sizes."""

    def __init__(self, build: Callable[[float], _T], most: int) -> None:
        self._build, self._most = build, most
        self._kept: dict[float, _T] = {}

    def __call__(self, h: float) -> _T:
        value = self._kept.pop(h) if h in self._kept else self._build(h)
        self._kept[h] = value
        if len(self._kept) > self._most:
            del self._kept[next(iter(self._kept))]
        return value
