"""A cache, bounded in bytes, for tables that depend only on a family and a size."""

from collections.abc import Callable
from functools import wraps
from math import ceil
from typing import Any, ParamSpec, TypeVar

_BUDGET = 192 * 2**20
_P = ParamSpec("_P")
_T = TypeVar("_T")
_store: dict[Any, tuple[Any, int]] = {}


def ladder(size: float) -> int:
    """The next size with at most three significant bits: few enough for their tables to be kept."""
    unit = 1 << max(int(size).bit_length() - 3, 2)
    return unit * ceil(size / unit)


def _bytes(value: Any) -> int:
    if isinstance(value, tuple):
        return sum(map(_bytes, value))
    return int(getattr(getattr(value, "data", value), "nbytes", 0))


def table(build: Callable[_P, _T]) -> Callable[_P, _T]:
    """Remember results, forgetting the oldest first. Callers must not write to them."""

    @wraps(build)
    def cached(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        key = (build, *args, *kwargs.items())
        if (found := _store.get(key)) is None:
            value = build(*args, **kwargs)
            found = _store[key] = value, _bytes(value) + 2**16
            excess = sum(size for _, size in list(_store.values())) - _BUDGET
            for old in list(_store) if excess > 0 else ():
                excess -= _store.pop(old, (None, 0))[1]
                if excess <= 0:
                    break
        result: _T = found[0]
        return result

    return cached
