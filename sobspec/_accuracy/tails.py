"""How large a series is in the max norm, and how much its last modes say is missing."""

from functools import lru_cache
from math import hypot, prod
from typing import Any

import numpy as np

from sobspec._arrays import Array, at, length, squared
from sobspec._bases.family import Family
from sobspec._bases.frame import Frame, Space, resized
from sobspec._bases.tables import ladder

_TAIL_SHARE, _LEAST_TAIL = 8, 4  # the tail is the last eighth, and holds both parities twice
# The rest of a series, as a multiple of its tail. The least allows for a decay that slows down, and
# the most is for coefficients that fall like 1/n^1.1, the slowest with a finite sum worth naming.
_LEAST_REST, _MOST_REST = 0.15, 6.0
_LARGEST_SYNTHESIS = 8192  # without an FFT, a longer series is measured by its coefficients
_SMALL = 512  # a longer series is cut to its significant part, and sampled half as densely
_NEGLIGIBLE = (
    1e-13  # of the first series: a long one this small is rounding, and is not synthesised
)
_SIGNIFICANT = 1e-3  # a height is wanted to a digit or two


def last_modes(frame: Frame, axis: int, count: int) -> list[Any]:
    """The subscripts of the last so many coefficients along an axis counted from the end."""
    return _subscripts(frame.family, frame.size, axis, count)


@lru_cache(maxsize=256)
def _subscripts(family: Family, size: int, axis: int, count: int) -> list[Any]:
    kept = family.window(max(size - count, 0), size)
    sides = [slice(kept.stop, None)] + [slice(kept.start)] * bool(kept.start)
    return [at(side, axis) for side in sides]


def tail_modes(frame: Frame, axis: int, blocks: int = 1) -> list[Any]:
    """The subscripts of the tail, or of so many blocks of its length."""
    least = _LEAST_TAIL + 2 * (frame.family.strands - 1)
    count = min(max(least, frame.size // _TAIL_SHARE), (frame.size + 1) // 2)
    return last_modes(frame, axis, blocks * count)


def length_of(state: Array, subscripts: list[Any]) -> float:
    return hypot(*[length(state[part]) for part in subscripts])


def tails(space: Space, state: Array) -> list[float]:
    """For each axis, the L² norm of the tail, relative to the whole."""
    size = length(state) or 1.0
    axes = enumerate(space, -len(space))
    return [length_of(state, tail_modes(frame, axis)) / size for axis, frame in axes]


def remainder(space: Space, state: Array) -> Array:
    """A stand-in for the part beyond the basis: the tail, scaled by how fast it falls off.

    If each block is q times the one before, those to come add up to q/(1 − q) times the last.
    That is doubled for safety.
    """
    result = np.zeros(state.shape, state.dtype)
    for axis, frame in enumerate(space, -len(space)):
        last, both = (length_of(state, tail_modes(frame, axis, blocks)) for blocks in (1, 2))
        if last:
            before = both * (1 - min(last / both, 1.0) ** 2) ** 0.5
            rest = 2 * last / (before - last) if before > last else _MOST_REST
            for part in tail_modes(frame, axis):
                result[part] += min(max(rest, _LEAST_REST), _MOST_REST) * state[part]
    return result


def _lengths_of(states: Array, subscripts: list[Any]) -> Array:
    parts = (states[part] for part in subscripts)
    squares = sum(squared(part).sum(axis=tuple(range(1, part.ndim))) for part in parts)
    return np.asarray(np.sqrt(squares))


def tails_of_each(space: Space, states: Array) -> Array:
    """The `tails` of a stack of states of moderate size, as an array (axes, states)."""
    found = [_lengths_of(states, tail_modes(f, axis)) for axis, f in enumerate(space, -len(space))]
    sizes = _lengths_of(states, [...])
    return np.asarray(np.array(found) / np.where(sizes, sizes, 1.0))


def remainders(space: Space, states: Array) -> Array:
    """The `remainder` of each of such a stack."""
    result = np.zeros(states.shape, states.dtype)
    for axis, frame in enumerate(space, -len(space)):
        last, both = (_lengths_of(states, tail_modes(frame, axis, blocks)) for blocks in (1, 2))
        fall = np.sqrt(np.maximum(both * both - last * last, 0.0)) - last
        rest = np.divide(2 * last, fall, out=np.full(len(last), _MOST_REST), where=fall > 0)
        for part in tail_modes(frame, axis):
            result[part] += (np.clip(rest, _LEAST_REST, _MOST_REST) * states[part].T).T
    return result


def _significant(frame: Frame, states: Array, axis: int) -> int:
    """The size that holds all but a small share of each state."""
    sizes = np.moveaxis(np.abs(states), axis, -1).reshape(len(states), -1, frame.size).max(axis=1)
    large = (sizes > _SIGNIFICANT / frame.size * sizes.max(axis=1, keepdims=True)).any(axis=0)
    return int(frame.family.degrees(frame.size)[large].max(initial=0)) + 1


def heights(space: Space, *states: Array) -> list[float]:
    """The largest modulus of each series, over the unknowns and the families' own points."""
    if len(states) > 1 and max(frame.size for frame in space) > _SMALL:
        floor, root = _NEGLIGIBLE * length(states[0]), prod(f.scale for f in space) ** 0.5
        return [heights(space, s)[0] if length(s) > floor else length(s) / root for s in states]
    values, root = np.array(states), prod(frame.scale for frame in space) ** 0.5
    for axis, frame in enumerate(space, -len(space)):
        size = frame.size
        if size > _SMALL:
            size = min(ladder(_significant(frame, values, axis)), size)
            values = resized(values, frame.family, size, axis)
        if size > _LARGEST_SYNTHESIS and not frame.family.fast_transform:
            return [length(states[0]) / root]
        q = 2 * size if size <= _SMALL and len(space) == 1 else size
        values = frame.family.extremes(values.swapaxes(axis, -1), q).swapaxes(axis, -1)
    return list(map(float, np.abs(values).reshape(len(states), -1).max(axis=1) / root))
