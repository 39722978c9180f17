"""The lengths at which a transform is fast."""

from functools import cache
from math import ceil, gcd

WHOLE_VECTORS = 8  # real numbers, a multiple of which the last axis of a compiled transform holds
# Larger radices make fewer passes, but no longer fit into the registers.
_RADICES = (16, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2)
_SLOW = 13  # its butterfly costs more than the few points that such a size would save
# The first cache of most processors has so many sets of so many lines, each as long as a vector.
_SETS, _WAYS = 64, 8
_CROWDED = 2.5  # passes: the cost of one whose parts evict each other from their set


def radices(n: int, width: int = 1) -> tuple[int, ...] | None:
    """The cheapest passes over n rows of so many vectors, as even as can be, or None."""
    plan = _cheapest(n, gcd(width, _SETS))
    return plan and plan[-1]


@cache
def _cheapest(n: int, width: int) -> tuple[float, int, tuple[int, ...]] | None:
    """The cost, the sum of the radices, and those. Among equals the largest comes first."""
    if n == 1:
        return 0.0, 0, ()
    options = []
    for radix in _RADICES:
        if n % radix == 0 and (rest := _cheapest(n // radix, width)):
            crowded = radix * gcd(n // radix * width, _SETS) > _SETS * _WAYS
            cost = rest[0] + (_CROWDED if crowded else 1.0)
            options.append((cost, rest[1] + radix, (radix, *rest[2])))
    return min(options, key=lambda option: option[:2], default=None)


def fast_size(least: float, multiple: int) -> int:
    """The first size from `least` on that is a multiple of that, and has small factors only."""
    count = max(ceil(least / multiple), 1)
    while count % _SLOW == 0 or radices(count) is None:
        count += 1
    return count * multiple
