"""A cache, bounded in bytes, for tables that depend only on a family and a size."""

from collections.abc import Callable
from functools import wraps
from math import ceil
from threading import Lock
from typing import Any, ParamSpec, TypeVar

_BUDGET = 192 * 2**20
_OVERHEAD = 2**16  # bytes that each entry counts for besides, so that small ones are bounded too
_P = ParamSpec("_P")
_T = TypeVar("_T")


def ladder(size: float) -> int:
    """The next size with at most three significant bits: few enough for their tables to be kept."""
    unit = 1 << max(int(size).bit_length() - 3, 2)
    return unit * ceil(size / unit)


def _bytes(value: Any) -> int:
    if isinstance(value, tuple):
        return sum(map(_bytes, value))
    return int(getattr(getattr(value, "data", value), "nbytes", 0))


class _Store:
    """Values with their bytes, of which the oldest are forgotten when all exceed the budget."""

    def __init__(self) -> None:
        self.entries: dict[Any, tuple[Any, int]] = {}
        self._total, self._lock = 0, Lock()

    def clear(self) -> None:
        with self._lock:
            self.entries, self._total = {}, 0

    def add(self, key: Any, value: Any) -> None:
        with self._lock:
            if key not in self.entries:
                self.entries[key] = value, (size := _bytes(value) + _OVERHEAD)
                self._total += size
            while self._total > _BUDGET:
                self._total -= self.entries.pop(next(iter(self.entries)))[1]


_store = _Store()


def table(build: Callable[_P, _T]) -> Callable[_P, _T]:
    """Remember results. Callers must not write to them."""

    @wraps(build)
    def cached(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        key = (build, *args, *kwargs.items())
        if found := _store.entries.get(key):
            result: _T = found[0]
        else:
            _store.add(key, result := build(*args, **kwargs))
        return result

    return cached
