"""The lengths at which a transform is fast."""

from functools import cache
from math import ceil

# Larger radices make fewer passes, but no longer fit into the registers.
_RADICES = (16, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2)


@cache
def radices(n: int) -> tuple[int, ...] | None:
    """The fewest radices whose product is n, as even as can be and the largest first, or None."""
    if n == 1:
        return ()
    options = [
        tuple(sorted((radix, *rest), reverse=True))
        for radix in _RADICES
        if n % radix == 0 and (rest := radices(n // radix)) is not None
    ]
    return min(options, key=lambda factors: (len(factors), sum(factors)), default=None)


def fast_size(least: float, multiple: int) -> int:
    """The first size from `least` on that is a multiple of that, and has small factors only."""
    count = max(ceil(least / multiple), 1)
    while radices(count) is None:
        count += 1
    return count * multiple
