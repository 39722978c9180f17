"""Keeping what was built for the last few step sizes."""

from collections.abc import Callable
from typing import Generic, TypeVar

_T = TypeVar("_T")


class Recent(Generic[_T]):
    """A function of the step size that remembers its `most` latest results."""

    def __init__(self, build: Callable[[float], _T], most: int) -> None:
        self._build, self._most = build, most
        self._kept: dict[float, _T] = {}

    def __call__(self, h: float) -> _T:
        value = self._kept.pop(h) if h in self._kept else self._build(h)
        self._kept[h] = value
        if len(self._kept) > self._most:
            del self._kept[next(iter(self._kept))]
        return value
